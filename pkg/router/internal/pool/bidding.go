package pool

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// BiddingConfig makes a provider a bidder. Every number is a share of its list price, except Sigma.
type BiddingConfig struct {
	Floor  float64  `yaml:"floor"`  // the lowest bid
	Bid    *float64 `yaml:"bid"`    // the opening bid; 1
	Prior  string   `yaml:"prior"`  // uniform, lognormal or none
	Median *float64 `yaml:"median"` // lognormal only; the middle of the range
	Sigma  *float64 `yaml:"sigma"`  // lognormal only: the deviation of the logarithm; 0.5
}

// bidding is a BiddingConfig with its defaults.
type bidding struct {
	Floor, OpeningBid float64
	Prior             string
	Median, Sigma     float64
}

func newBidding(c BiddingConfig) (b bidding, _ *mech.Prior, err error) {
	b = bidding{Floor: c.Floor, OpeningBid: check.Or(c.Bid, 1), Prior: cmp.Or(c.Prior, "uniform")}
	if err := cmp.Or(check.Within("bidding.floor", b.Floor, 0, 0.999), check.OneOf("bidding.prior", b.Prior, "uniform", "lognormal", "none")); err != nil {
		return b, nil, err
	}
	var prior mech.Prior
	switch {
	case b.Prior == "lognormal":
		b.Median, b.Sigma = check.Or(c.Median, (b.Floor+1)/2), check.Or(c.Sigma, 0.5)
		prior, err = mech.LogNormalPrior(b.Floor, b.Median, b.Sigma)
	case c.Median != nil || c.Sigma != nil:
		err = errors.New("median and sigma belong to lognormal only")
	case b.Prior == "uniform":
		prior, err = mech.UniformPrior(b.Floor)
	default:
		prior, err = mech.NoPrior(b.Floor)
	}
	if err != nil {
		return b, nil, fmt.Errorf("bidding.prior: %w", err)
	}
	return b, &prior, check.Within("bidding.bid", b.OpeningBid, b.Floor, 1)
}

func (b bidding) String() string {
	prior := b.Prior
	if prior == "lognormal" {
		prior = fmt.Sprintf("lognormal (median %v, sigma %v)", b.Median, b.Sigma)
	}
	return fmt.Sprintf("bidding from %v, opening bid %v, prior %s", b.Floor, b.OpeningBid, prior)
}

// Bid returns a bidder's bid in force. A reload may have raised the floor above the stored one.
func (p *Provider) Bid(stored *record.Provider) float64 {
	if stored == nil || stored.Bid == nil {
		return p.bidding.OpeningBid
	}
	return max(*stored.Bid, p.bidding.Floor)
}
