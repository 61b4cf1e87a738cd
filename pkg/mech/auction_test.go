package mech_test

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/routerd/routerd/internal/simulate"
	"github.com/routerd/routerd/pkg/mech"
)

const seasonedSamples = 5000

// seasoned is the estimate of a provider so well known that it is seldom explored.
var seasoned = sync.OnceValue(func() mech.Estimate {
	learner, rng, features := mech.NewLearner([]int{1}), simulate.NewRand(0, 0), []float64{1, 0}
	for n := range int64(seasonedSamples) {
		learner.Learn(mech.Sample{Provider: "p", Query: n, Features: features, Value: 0.4 + 0.2*rng.Float64()})
	}
	return learner.Model().Estimate("p", features, nil)
})

func seasonedOffer(id string, value, cost float64) mech.Offer {
	offer := mech.Offer{Provider: id, Estimate: seasoned(), Cost: cost, Attempts: seasonedSamples, Answered: seasonedSamples}
	offer.Value = value
	return offer
}

func checkedPrior(prior mech.Prior, err error) *mech.Prior {
	if err != nil {
		panic(err)
	}
	return &prior
}

var somePriors = []*mech.Prior{
	checkedPrior(mech.UniformPrior(0.3)), checkedPrior(mech.NoPrior(0)), checkedPrior(mech.LogNormalPrior(0.2, 0.5, 0.5)),
}

// contest is one query under some rules.
type contest struct {
	mech.Rules
	offers []mech.Offer
}

// randomContest has two to five offers. The first always bids; others may be posted or excluded.
func randomContest(seed uint64, payment mech.Payment, mu float64) contest {
	rng := simulate.NewRand(seed, 0)
	c := contest{Rules: mech.Rules{Policy: mech.Monotone, Payment: payment, Mu: mu, Reserve: rng.IntN(3) == 0}}
	if rng.IntN(2) == 0 {
		c.Policy = mech.LinUCB
	}
	for i := range 2 + rng.IntN(4) {
		offer := seasonedOffer(fmt.Sprint(i), 0.4+0.3*rng.Float64(), 0.2+0.4*rng.Float64())
		if i == 0 || rng.IntN(4) > 0 {
			offer.Prior = somePriors[rng.IntN(len(somePriors))]
			offer.Bid = 1 - (1-offer.Prior.Floor())*rng.Float64()
		}
		offer.Penalty = 0.05 * float64(seed%3*uint64(i%2))
		offer.Excluded = i > 0 && rng.IntN(8) == 0
		c.offers = append(c.offers, offer)
	}
	return c
}

func (c contest) decide(seed uint64) mech.Outcome {
	return c.Decide(mech.Query{Number: 4*seasonedSamples + int64(seed%60), Offers: c.offers}, simulate.NewRand(seed, 1))
}

func (c contest) withBid(provider int, bid float64) contest {
	c.offers = slices.Clone(c.offers)
	c.offers[provider].Bid = bid
	return c
}

func TestTruthfulWinnerNeverLosesMoney(t *testing.T) {
	for _, payment := range []mech.Payment{mech.Resampled, mech.Critical} {
		belowList := 0
		for seed := range uint64(5000) {
			c := randomContest(seed, payment, 0.2)
			out := c.decide(seed)
			if out.Winner == mech.Nobody {
				continue
			}
			winner, least := c.offers[out.Winner], 1.0
			if winner.Prior != nil {
				least = winner.Bid
			}
			if most := c.WorstShare(winner.Prior); winner.Excluded || out.Share < least || out.Share > most {
				t.Fatalf("%s, seed %d: %+v is paid %v, want %v to %v", payment, seed, winner, out.Share, least, most)
			}
			if out.Share < 1 {
				belowList++
			}
		}
		if belowList < 1000 {
			t.Errorf("%s: only %d winners were paid less than list price", payment, belowList)
		}
	}
}

func TestCriticalPriceEqualsBisection(t *testing.T) {
	interior, setByReserve := 0, 0
	for seed := range uint64(1500) {
		c := randomContest(seed, mech.Critical, 0.05)
		out := c.decide(seed)
		if out.Winner == mech.Nobody || c.offers[out.Winner].Prior == nil {
			continue
		}
		low, high := c.offers[out.Winner].Bid, 1.0
		for range 35 {
			if middle := (low + high) / 2; c.withBid(out.Winner, middle).decide(seed).Winner == out.Winner {
				low = middle
			} else {
				high = middle
			}
		}
		if math.Abs(out.Share-low) > 1e-9 || out.Rebate != 0 {
			t.Fatalf("seed %d: paid %v with a rebate of %v, and wins up to a bid of %v", seed, out.Share, out.Rebate, low)
		}
		if high < 1 {
			interior++
			if c.withBid(out.Winner, high).decide(seed).Winner == mech.Nobody {
				setByReserve++
			}
		}
	}
	if interior < 300 || setByReserve < 10 {
		t.Errorf("only %d prices were below list, and %d set by the reserve", interior, setByReserve)
	}
}

// Myerson's payment at a bid b is b·A(b) + ∫ A(u) du from b to 1, where A is the chance of winning.
func TestResampledPaymentIsMyersonsOnAverage(t *testing.T) {
	const contests, draws = 300, 200
	var excess, rebates []float64
	for seed := range uint64(contests) {
		c := randomContest(seed, mech.Resampled, 0.4)
		bid := c.offers[0].Prior.Floor() + 0.2*float64(seed)/contests // low, so that it often wins
		c = c.withBid(0, bid)
		var paid, rebate, owed float64
		for n := range uint64(draws) {
			chance := seed*draws + n
			if out := c.decide(chance); out.Winner == 0 {
				paid, rebate, owed = paid+out.Share, rebate+out.Rebate, owed+bid
			}
			if u := bid + (1-bid)*(float64(n)+0.5)/draws; c.withBid(0, u).decide(chance).Winner == 0 {
				owed += 1 - bid
			}
		}
		excess, rebates = append(excess, (paid-owed)/draws), append(rebates, rebate/draws)
	}
	mean, margin := simulate.Interval(excess, 0.9999)
	if math.Abs(mean) > margin || margin > 0.06*stat.Mean(rebates, nil) {
		t.Errorf("payments exceed Myerson's by %.4f ± %.4f, with a mean rebate of %.4f", mean, margin, stat.Mean(rebates, nil))
	}
}

// The printed resampler fails this example: see TestPrintedResamplerRewardsUnderbidding.
func TestResamplerDoesNotRewardUnderbidding(t *testing.T) {
	const cost, limit, mu, draws = 0.5, 0.6, 0.1, 100_000
	bidder := seasonedOffer("a", 1, 1)
	bidder.Prior = checkedPrior(mech.NoPrior(0))
	c := contest{mech.Rules{Policy: mech.LinUCB, Payment: mech.Resampled, Mu: mu}, []mech.Offer{bidder, seasonedOffer("b", 1, limit)}}
	for bid, want := range map[float64]float64{cost: 0.09097, 0: 0.08353} {
		var profits []float64
		for seed := range uint64(draws) {
			if out := c.withBid(0, bid).decide(seed); out.Step == mech.Auctioned && out.Winner == 0 {
				profits = append(profits, out.Share-cost)
			} else if out.Step == mech.Auctioned {
				profits = append(profits, 0)
			}
		}
		if mean, margin := simulate.Interval(profits, 0.999); !(math.Abs(mean-want) < margin && margin < 0.03) {
			t.Errorf("a bid of %v earns %.4f ± %.4f, want %v", bid, mean, margin, want)
		}
	}
}

func TestResamplingSeldomChangesTheWinner(t *testing.T) {
	const mu, draws = 0.05, 1000
	total := 0
	for seed := range uint64(30) {
		resampled, plain := randomContest(seed, mech.Resampled, mu), randomContest(seed, mech.Critical, mu)
		changed, bidders := 0, 0
		for _, offer := range plain.offers {
			if offer.Prior != nil {
				bidders++
			}
		}
		for chance := range uint64(draws) {
			if resampled.decide(chance).Winner != plain.decide(chance).Winner {
				changed++
			}
		}
		if bound := float64(bidders) * mu * draws; float64(changed) > bound+3*math.Sqrt(bound) {
			t.Errorf("seed %d: %d of %d winners changed, with %d bidders", seed, changed, draws, bidders)
		}
		total += changed
	}
	if total == 0 {
		t.Error("resampling never changed a winner")
	}
}

func TestRaisingABidNeverWinsAQuery(t *testing.T) {
	lost := 0
	for seed := range uint64(5000) {
		c := randomContest(seed, mech.Resampled, 0.3)
		higher := c.withBid(0, c.offers[0].Bid+(1-c.offers[0].Bid)*simulate.NewRand(seed, 2).Float64())
		before, after := c.decide(seed).Winner == 0, higher.decide(seed).Winner == 0
		if after && !before {
			t.Fatalf("seed %d: %v lost and %v won", seed, c.offers[0].Bid, higher.offers[0].Bid)
		}
		if before && !after {
			lost++
		}
	}
	if lost < 100 {
		t.Errorf("a higher bid lost only %d queries", lost)
	}
}

func TestModesTakeTheBestEstimate(t *testing.T) {
	for seed := range uint64(500) {
		c := randomContest(seed, mech.Critical, 0.05)
		c.Policy, c.Reserve = mech.Monotone, false
		decide := func(mode mech.Mode) mech.Outcome {
			return c.Decide(mech.Query{Offers: c.offers, Mode: mode}, simulate.NewRand(seed, 1))
		}
		listed, auctioned := decide(mech.ListPrice), decide(mech.Exploit)
		if listed.Step != mech.Posted || !listed.Teach || listed.Share != 1 || auctioned.Teach != (auctioned.Step == mech.Posted) {
			t.Fatalf("seed %d: at list price %+v, and at the bids %+v", seed, listed, auctioned)
		}
		for i, o := range c.offers {
			if !o.Excluded && (o.Merit() > c.offers[listed.Winner].Merit() || auctioned.Scores[i].Width != 0) {
				t.Fatalf("seed %d: offer %d is better than the winner, or has a bonus", seed, i)
			}
		}
	}
}
