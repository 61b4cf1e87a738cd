package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/routerd/routerd/internal/chart"
	"github.com/routerd/routerd/internal/replay"
	"github.com/routerd/routerd/pkg/router"
)

const (
	// longBatch shortens the longest experiments: ten decisions' feedback shares a commit.
	longBatch = 10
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

// bidding gives the buyer's gain from an auction: utility with bidders, less utility at list prices.
func (e *evaluation) bidding() (*table, error) {
	type mechanism struct{ policy, payment string }
	mechanisms := []mechanism{{"monotone", "critical"}, {"linucb", "critical"}, {"monotone", "resampled"}, {"linucb", "resampled"}}
	name := func(m mechanism) string { return withSeeds(fmt.Sprintf("`%s`, `%s`", m.policy, m.payment), e.seeds) }
	sums := map[mechanism][]float64{}
	t, err := e.tabulate(func(s *set, put putter) error {
		plan := s.plan
		plan.Passes, plan.Batch = 5, longBatch
		// Without bidders the two policies choose alike, so one run stands for both.
		posted, err := e.replay(plan)
		if err != nil {
			return err
		}
		plan.BidFloor = new(bidFloor)
		for _, m := range mechanisms {
			plan.Pool.Policy, plan.Pool.Payment = m.policy, m.payment
			r, err := e.replay(plan)
			if err != nil {
				return err
			}
			gain := gainOver(r, posted)
			put(name(m), points(gain))
			if sums[m] == nil {
				sums[m] = make([]float64, r.Seeds)
			}
			floats.Add(sums[m], gain.Values)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	put := t.column("mean")
	for _, m := range mechanisms {
		put(name(m), points(bySeed(e.seeds, func(seed int) float64 { return sums[m][seed] / float64(len(e.sets)) })))
	}
	return t, nil
}

func (e *evaluation) sweep() (*table, error) {
	var charts []chart.Chart
	t, err := e.tabulate(func(s *set, put putter) error {
		plan := s.plan
		plan.Batch = longBatch
		values, err := plan.SweepValues()
		if err != nil {
			return err
		}
		sweep, err := replay.RunSweep(e.ctx, plan, values)
		if err != nil {
			return err
		}
		charts = append(charts, sweep.Chart(s.name))
		best := sweep.Best()
		put("the model with the highest reward", best.Provider)
		put("its reward, and USD per 1,000 prompts", fmt.Sprintf("%.3f, $%.3f", best.Reward, 1000*best.CostUSD))
		for _, target := range sweep.Targets {
			row := fmt.Sprintf("routerd's cost for %.0f%% of that reward", 100*target.Quality)
			put(withSeeds(row, plan.Seeds), reachWords(target.Router, best.CostUSD))
			put(fmt.Sprintf("the prompt-blind mix's for %.0f%%", 100*target.Quality), fmt.Sprintf("%.1f%%", 100*target.MixCostUSD/best.CostUSD))
		}
		return nil
	})
	if err != nil || e.plot == "" {
		return t, err
	}
	return t, chart.Save(e.plot, charts...)
}

func reachWords(reach *replay.Reach, fullCostUSD float64) string {
	switch {
	case reach == nil:
		return "not reached"
	case reach.SE == nil:
		return fmt.Sprintf("%.1f%%, barely reached", 100*reach.CostUSD/fullCostUSD)
	default:
		return percent(replay.Stat{Mean: reach.CostUSD / fullCostUSD, SE: *reach.SE / fullCostUSD})
	}
}
