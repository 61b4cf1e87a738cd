package choose

import (
	"fmt"
	"slices"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// This file keeps a request from a provider that would have to refuse it.

// longListed are the capabilities that every configuration with capabilities has had reason to
// list. A provider may well have one of the others without saying so.
var longListed = []string{"tools", "vision"}

// missingCapability returns one that a provider needs for the request, and lacks.
func (q *query) missingCapability(i int) (name string, missing bool) {
	for _, name := range q.request.GetRequire() {
		if !q.pool.Providers[i].Has(name) {
			return name, true
		}
	}
	for _, name := range q.request.GetTraits().GetUses() {
		if slices.Contains(longListed, name) && q.lacks(i, name) {
			return name, true
		}
	}
	return "", false
}

// lacks reports whether a provider goes without a capability that another provider lists.
func (q *query) lacks(i int, name string) bool {
	if q.pool.Providers[i].Has(name) || q.exempt(i) {
		return false
	}
	for other := range q.pool.Providers {
		if q.pool.Providers[other].Has(name) {
			return true
		}
	}
	return false
}

// exempt reports whether nothing that routerd infers may take the request from a provider, as it
// is the only one that can read it.
func (q *query) exempt(i int) bool {
	return q.request.GetTraits() != nil && q.pinnedTo() == i
}

// limit is one of a provider's limits, and what a request needs of it.
type limit struct {
	name          string
	tokens, needs int
}

func (l limit) String() string {
	return fmt.Sprintf("has %s of %d tokens, and the request needs %d", l.name, l.tokens, l.needs)
}

// brokenLimit returns the first limit that the request passes, with an input of the given size.
func (q *query) brokenLimit(i, input int) (broken limit, found bool) {
	p, output := &q.pool.Providers[i], int(q.request.GetMaxOutputTokens())
	for _, l := range [...]limit{
		{"an output limit", p.MaxOutputTokens, output},
		{"an input limit", p.MaxInputTokens, input},
		{"a context window", p.ContextWindow, input + output},
	} {
		if l.tokens > 0 && l.needs > l.tokens && !q.exempt(i) {
			return l, true
		}
	}
	return limit{}, false
}

// leastInput is the input that a provider must have room for.
func (q *query) leastInput() int {
	if q.request.GetTraits().GetTruncate() {
		return 0
	}
	return q.request.Tokens
}

// preferSafe excludes the providers that might refuse the request or cut it short, as long as that leaves one.
func (q *query) preferSafe() {
	for _, name := range q.request.GetTraits().GetUses() {
		q.excludeUnlessAll(routerdv1.Exclusion_EXCLUSION_CAPABILITY, func(i int) bool { return q.lacks(i, name) })
	}
	for _, input := range [...]int{q.request.Tokens, int(q.request.GetTraits().GetInputTokensHigh())} {
		if input > q.leastInput() {
			q.excludeUnlessAll(routerdv1.Exclusion_EXCLUSION_CONTEXT_WINDOW, func(i int) bool {
				_, broken := q.brokenLimit(i, input)
				return broken
			})
		}
	}
}
