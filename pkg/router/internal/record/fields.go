package record

import (
	"cmp"
	"slices"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Ensure returns a message field, creating it if need be.
func Ensure[T any](field **T) *T {
	if *field == nil {
		*field = new(T)
	}
	return *field
}

// EnsureEntry returns a message in a map field, creating both if need be.
func EnsureEntry[K comparable, T any](field *map[K]*T, key K) *T {
	entry := (*field)[key]
	if entry == nil {
		if *field == nil {
			*field = map[K]*T{}
		}
		entry = new(T)
		(*field)[key] = entry
	}
	return entry
}

// AddEntry adds to a number in a map field, creating the map if need be.
func AddEntry[K comparable](field *map[K]int64, key K, amount int64) {
	if *field == nil {
		*field = map[K]int64{}
	}
	(*field)[key] += amount
}

// Index returns a provider's place in the list, or -1.
func (l *PriceList) Index(provider string) int {
	return slices.IndexFunc(l.Providers, func(listing *Listing) bool { return listing.Id == provider })
}

// Mean returns nil if nothing has been summed.
func (e *Expectation) Mean() *routerdv1.Estimate {
	if e.GetCount() == 0 {
		return nil
	}
	n := float64(e.Count)
	return &routerdv1.Estimate{Decisions: e.Count, Reward: e.Reward / n, CostUsd: e.CostUsd / n}
}

// BranchFor returns a price list's own branch, or else the one that it would copy, or nil.
func (p *Pool) BranchFor(list *PriceList) (found *Branch) {
	for _, b := range p.GetBranches() {
		switch {
		case b.Embedder != list.Embedder:
		case b.Fingerprint == list.Fingerprint:
			return b
		case found == nil || b.Used > found.Used:
			found = b
		}
	}
	return found
}

// ModelName returns the model that the provider serves. Hosts of one model have the same.
func (l *Listing) ModelName() string { return cmp.Or(l.Model, l.Id) }

// Answered reports whether the decision has had its one answer.
func (g *Grading) Answered() bool { return g.GetStarted() || g.GetFinished() }
