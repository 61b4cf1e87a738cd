package router

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// maxPriceUSD, per million tokens, keeps the list cost of any one call within 64 bits.
const maxPriceUSD = 1e6

// provider is a ProviderConfig that has been checked.
type provider struct {
	*record.Listing
	contextWindow int // 0 is no limit
	capabilities  []string
	quality       *float64
	prior         *mech.Prior // nil for a posted price
	openingBid    float64
}

func compileProviders(configs []ProviderConfig) ([]provider, error) {
	if len(configs) == 0 || len(configs) > maxProviders {
		return nil, fmt.Errorf("providers: must list from 1 to %d, got %d", maxProviders, len(configs))
	}
	providers := make([]provider, len(configs))
	for i, c := range configs {
		var err error
		if providers[i], err = c.compile(); err != nil {
			return nil, fmt.Errorf("providers[%d].%w", i, err)
		}
		if slices.ContainsFunc(configs[:i], func(other ProviderConfig) bool { return other.ID == c.ID }) {
			return nil, fmt.Errorf("providers[%d].id: %q is repeated", i, c.ID)
		}
	}
	slices.SortFunc(providers, func(a, b provider) int { return cmp.Compare(a.Id, b.Id) })
	return providers, nil
}

func (c ProviderConfig) compile() (provider, error) {
	if err := cmp.Or(
		checkName("id", c.ID),
		checkPrice("price.input", c.Price.Input),
		checkPrice("price.output", c.Price.Output),
		checkPrice("price.cached_input", cmp.Or(c.Price.CachedInput, c.Price.Input)),
		positive("context_window", or(c.ContextWindow, 1)),
		within("quality", or(c.Quality, 0), 0, 1),
	); err != nil {
		return provider{}, err
	}
	p := provider{
		Listing: &record.Listing{
			Id:          c.ID,
			Input:       toNano(*c.Price.Input),
			Output:      toNano(*c.Price.Output),
			CachedInput: toNano(or(c.Price.CachedInput, *c.Price.Input)),
		},
		contextWindow: or(c.ContextWindow, 0),
		capabilities:  slices.Clone(c.Capabilities),
		quality:       c.Quality,
	}
	if p.CachedInput > p.Input {
		return provider{}, errors.New("price.cached_input: must not be above price.input")
	}
	if c.Bidding == nil {
		return p, nil
	}
	prior, err := c.Bidding.prior()
	if err != nil {
		return provider{}, err
	}
	p.prior, p.openingBid = &prior, or(c.Bidding.Bid, 1)
	return p, within("bidding.bid", p.openingBid, prior.Floor(), 1)
}

func checkPrice(key string, price *float64) error {
	if price == nil {
		return fmt.Errorf("%s: is required, in USD per million tokens (0 is valid)", key)
	}
	return within(key, *price, 0, maxPriceUSD)
}

func (c BiddingConfig) prior() (prior mech.Prior, err error) {
	name := cmp.Or(c.Prior, "uniform")
	if err := cmp.Or(within("bidding.floor", c.Floor, 0, 0.999), oneOf("bidding.prior", name, "uniform", "lognormal", "none")); err != nil {
		return prior, err
	}
	switch {
	case name == "lognormal":
		prior, err = mech.LogNormalPrior(c.Floor, or(c.Median, (c.Floor+1)/2), or(c.Sigma, 0.5))
	case c.Median != nil || c.Sigma != nil:
		err = errors.New("median and sigma belong to lognormal only")
	case name == "uniform":
		prior, err = mech.UniformPrior(c.Floor)
	default:
		prior, err = mech.NoPrior(c.Floor)
	}
	if err != nil {
		return prior, fmt.Errorf("bidding.prior: %w", err)
	}
	return prior, nil
}

// bid returns a bidder's bid in force. A reload may have raised the floor above the stored one.
func (p *provider) bid(stored *record.Provider) float64 {
	if stored == nil || stored.Bid == nil {
		return p.openingBid
	}
	return max(*stored.Bid, p.prior.Floor())
}

// find returns the index of a provider, or mech.Nobody.
func find(roster *record.Roster, id string) int {
	return slices.IndexFunc(roster.Providers, func(l *record.Listing) bool { return l.Id == id })
}
