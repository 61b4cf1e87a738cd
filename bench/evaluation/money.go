package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/routerd/routerd/internal/replay"
	"github.com/routerd/routerd/pkg/router"
)

const (
	// The longest experiments make longRun decisions, and the feedback of longBatch shares a commit.
	longRun, longBatch = 20_000, 10
	// bidFloor is the lowest true cost of a bidder, as a share of its list price.
	bidFloor = 0.3
)

// gainOver returns how much more utility one run had than another, seed by seed.
func gainOver(r, other *replay.Report) replay.Stat {
	return bySeed(r.Seeds, func(seed int) float64 { return r.Router.Utility.Values[seed] - other.Router.Utility.Values[seed] })
}

// budget caps each set at half of what the router spends without a cap.
func (e *evaluation) budget() (*table, error) {
	return e.tabulate(func(s *set, put putter) error {
		allowance := s.cold.Router.CostUSD.Mean / 2 // for each prompt
		capUSD := allowance * float64(s.cold.Decisions)
		plan := s.plan
		plan.Pool.Budget = &router.BudgetConfig{CapUSD: capUSD, Period: "day"}
		r, err := e.replay(plan)
		if err != nil {
			return err
		}
		spent := bySeed(r.Seeds, func(seed int) float64 { return r.Budget.SpendUSD.Values[seed] / capUSD })
		put("the cap, in USD per 1,000 prompts", fmt.Sprintf("$%.3f", 1000*allowance))
		put(withSeeds("spend, as a share of the cap", r.Seeds), percent(spent))
		put("lowest and highest seed", fmt.Sprintf("%.2f%%, %.2f%%", 100*slices.Min(spent.Values), 100*slices.Max(spent.Values)))
		least, most := math.Inf(1), 0.0
		for _, w := range r.Timeline {
			least, most = min(least, w.SpendUSD.Mean/capUSD), max(most, w.SpendUSD.Mean/capUSD)
		}
		put("least and most spent in a tenth of the period", fmt.Sprintf("%.1f%%, %.1f%%", 100*least, 100*most))
		put("reward", fmt.Sprintf("%.3f ± %.3f", r.Router.Reward.Mean, r.Router.Reward.SE))
		affordable, reward := "none", 0.0
		for _, single := range r.Singles {
			if single.CostUSD.Mean <= allowance && single.Reward.Mean > reward {
				affordable, reward = fmt.Sprintf("%.3f, %s", single.Reward.Mean, single.Provider), single.Reward.Mean
			}
		}
		put("reward of the best single model within the cap", affordable)
		return nil
	})
}

// bidding gives the buyer's gain from an auction where every request is rewarded, and there are no trials.
func (e *evaluation) bidding() (*table, error) {
	return e.tabulate(func(s *set, put putter) error {
		plan := s.lasting(longRun)
		plan.Batch, plan.Window, plan.Pool.Payment = longBatch, 0, "critical"
		// Without bidders the two policies choose alike, so one run stands for both.
		posted, err := e.replay(plan)
		if err != nil {
			return err
		}
		plan.BidFloor = new(bidFloor)
		for _, plan.Pool.Policy = range []string{"monotone", "linucb"} {
			r, err := e.replay(plan)
			if err != nil {
				return err
			}
			put(withSeeds("`"+plan.Pool.Policy+"`, every request rewarded", r.Seeds), points(gainOver(r, posted)))
		}
		return nil
	})
}
