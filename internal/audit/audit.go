// Package audit asks whether a provider can gain by bidding other than its cost.
//
// It plays the same queries, with the same chance, at each of a range of bids, so that the bid is
// all that differs. Runs are independent of each other, and the intervals are over runs.
package audit

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/routerd/routerd/internal/simulate"
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router"
)

// Confidence is the chance that all of a report's intervals hold at once.
const Confidence = 0.99

// rounding is a gain, in USD per 1,000 queries, that is too small to be more than arithmetic's error.
const rounding = 1e-9

// Audit is a sweep of one provider's bid, while its rivals keep theirs.
type Audit struct {
	Auction  router.Auction
	Traffic  Traffic
	Provider string
	Cost     float64 // the provider's true cost, as a share of its list price
	Bids     int     // how many, evenly spaced over its range; at least 2. Cost is added to them
	Runs     int     // at least 2
}

// Report is what an audit found. Money is in USD per 1,000 queries.
type Report struct {
	Provider string       `json:"provider"`
	Cost     float64      `json:"cost"`
	Policy   mech.Policy  `json:"policy"`
	Payment  mech.Payment `json:"payment"`
	Trials   float64      `json:"trial_share,omitempty"`
	Runs     int          `json:"runs"`
	Queries  int          `json:"queries"` // in each run
	Rows     []Row        `json:"bids"`

	// BestLie is the false bid that gained most, and BestGain the most that any false bid gains.
	BestLie   float64  `json:"best_lie"`
	BestGain  Interval `json:"best_gain_usd"`
	LyingPays bool     `json:"lying_pays"` // all of BestGain is above zero

	// Pairs counts neighbouring bids over all runs, and Breaks lists those that are not monotone.
	Pairs  int     `json:"pairs"`
	Breaks []Break `json:"breaks"`
}

// Row is the provider's lot at one bid.
type Row struct {
	Bid    float64  `json:"bid"`
	Wins   float64  `json:"win_share"`
	Profit float64  `json:"profit_usd"`
	Gain   Interval `json:"gain_usd"` // over bidding its cost
}

// Interval is an estimate with its bounds.
type Interval struct {
	Mean float64 `json:"mean"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// Break is the first query of a run by which a higher bid had won more often than a lower one.
type Break struct {
	Run    int     `json:"run"`
	Lower  float64 `json:"lower_bid"`
	Higher float64 `json:"higher_bid"`
	Query  int     `json:"query"`
}

// Run does the audit. It calls done, from any goroutine, as each run ends.
func (a Audit) Run(ctx context.Context, done func()) (Report, error) {
	index := slices.IndexFunc(a.Auction.Offers, func(o mech.Offer) bool { return o.Provider == a.Provider })
	if index < 0 {
		return Report{}, fmt.Errorf("provider: %q is not in the pool", a.Provider)
	}
	prior := a.Auction.Offers[index].Prior
	if prior == nil {
		return Report{}, fmt.Errorf("provider: %q has a posted price; give it a bidding block to let it bid", a.Provider)
	}
	if !(a.Cost >= prior.Floor() && a.Cost <= 1) {
		return Report{}, fmt.Errorf("cost: must be from %v to 1, the range of %q, got %v", prior.Floor(), a.Provider, a.Cost)
	}
	bids := grid(prior.Floor(), a.Cost, a.Bids)
	sweeps := make([]sweep, a.Runs)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for run := range sweeps {
		group.Go(func() (err error) {
			if sweeps[run], err = a.sweep(ctx, run, index, bids); err == nil {
				done()
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return Report{}, err
	}
	return a.report(bids, sweeps), nil
}

// grid returns count bids from floor to 1, and the cost, in order.
func grid(floor, cost float64, count int) []float64 {
	bids := []float64{floor, cost, 1}
	for i := 1; i < count-1; i++ {
		bid := floor + (1-floor)*float64(i)/float64(count-1)
		bids = append(bids, max(floor, math.Round(bid*1e6)/1e6))
	}
	slices.Sort(bids)
	return slices.Compact(bids)
}

func (a Audit) report(bids []float64, sweeps []sweep) Report {
	rules, truth := a.Auction.Rules, slices.Index(bids, a.Cost)
	r := Report{
		Provider: a.Provider, Cost: a.Cost, Policy: rules.Policy, Payment: rules.Payment, Trials: a.Auction.TrialShare, Runs: a.Runs, Queries: a.Traffic.Length,
		BestGain: Interval{math.Inf(-1), math.Inf(-1), math.Inf(-1)}, Pairs: a.Runs * (len(bids) - 1), Breaks: []Break{},
	}
	// The best of many noisy gains looks better than it is. Bonferroni's correction makes the intervals
	// hold together, and the greatest gain then lies between the greatest of their bounds.
	confidence := 1 - (1-Confidence)/float64(len(bids)-1)
	usd := 1000 * a.Auction.ValueUSD
	for b, bid := range bids {
		row, gains := Row{Bid: bid}, make([]float64, len(sweeps))
		for run, s := range sweeps {
			row.Wins += s.lots[b].wins / float64(len(sweeps))
			row.Profit += usd * s.lots[b].profit / float64(len(sweeps))
			gains[run] = usd * (s.lots[b].profit - s.lots[truth].profit)
		}
		mean, margin := simulate.Interval(gains, confidence)
		row.Gain = Interval{mean, mean - margin, mean + margin}
		r.Rows = append(r.Rows, row)
		if b == truth {
			continue
		}
		if mean > r.BestGain.Mean {
			r.BestLie = bid
		}
		r.BestGain = Interval{max(r.BestGain.Mean, mean), max(r.BestGain.Low, row.Gain.Low), max(r.BestGain.High, row.Gain.High)}
	}
	r.LyingPays = r.BestGain.Low > rounding
	for _, s := range sweeps {
		r.Breaks = append(r.Breaks, s.breaks...)
	}
	return r
}
