package main

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/routerd/routerd/internal/replay"
	"github.com/routerd/routerd/pkg/router"
)

// The size of the experiments in which trials are the only teacher.
const (
	gradedAnswers = 1000
	contestants   = 3
)

// taughtByTrials returns the set's plan with no rewards, and trials on a share of the requests.
func (s *set) taughtByTrials(share float64) replay.Plan {
	plan := s.lasting(longRun)
	plan.Feedback, plan.Batch, plan.Window = 0, longBatch, 0
	plan.Pool.Trials = &router.TrialsConfig{Share: &share, Contestants: new(contestants)}
	return plan
}

// withGradedAnswers returns the plan in which trials grade about gradedAnswers.
func (s *set) withGradedAnswers() replay.Plan {
	return s.taughtByTrials(float64(gradedAnswers) / float64(longRun*min(contestants, len(s.plan.Pool.Providers))))
}

func (e *evaluation) trials() (*table, error) {
	return e.tabulate(func(s *set, put putter) error {
		plan := s.withGradedAnswers()
		r, err := e.replay(plan)
		if err != nil {
			return err
		}
		put(withSeeds("advantage", r.Seeds), points(r.Router.Advantage))
		put("graded answers", fmt.Sprintf("%.0f", r.Trials.Graded.Mean))
		if plan.LearnGrades = plan.HasGrades(); plan.LearnGrades {
			if r, err = e.replay(plan); err != nil {
				return err
			}
			put("advantage, taught by a second judge", points(r.Router.Advantage))
		}
		return nil
	})
}

// trialBidding gives the buyer's gain from an auction, which with trials covers nearly every request.
func (e *evaluation) trialBidding() (*table, error) {
	row, gains := withSeeds("`monotone`, taught by trials", e.seeds), make([]float64, e.seeds)
	t, err := e.tabulate(func(s *set, put putter) error {
		plan := s.withGradedAnswers()
		plan.Pool.Payment = "critical"
		posted, err := e.replay(plan)
		if err != nil {
			return err
		}
		plan.BidFloor = new(bidFloor)
		r, err := e.replay(plan)
		if err != nil {
			return err
		}
		gain := gainOver(r, posted)
		put(row, points(gain))
		floats.AddScaled(gains, 1/float64(len(e.sets)), gain.Values)
		return nil
	})
	if err == nil {
		t.column("mean")(row, points(replay.NewStat(gains)))
	}
	return t, err
}

// keepQuality asks for a share of the reward of each set's strongest model.
func (e *evaluation) keepQuality() (*table, error) {
	return e.tabulate(func(s *set, put putter) error {
		strongest := slices.MaxFunc(s.cold.Singles, func(a, b replay.Single) int { return cmp.Compare(a.Reward.Mean, b.Reward.Mean) })
		plan := s.taughtByTrials(1.0 / 30)
		plan.Pool.ValueUSD = nil
		for _, share := range []float64{0.95, 0.98} {
			plan.Pool.KeepQuality = &router.KeepQualityConfig{Of: strongest.Provider, Share: &share}
			r, err := e.replay(plan)
			if err != nil {
				return err
			}
			asked := fmt.Sprintf("asked for %.0f%%: ", 100*share)
			put(withSeeds(asked+"reward kept", r.Seeds), percent(r.Kept.RewardShare))
			put(asked+"in the worst seed", fmt.Sprintf("%.1f%%", 100*r.Kept.Least))
			put(asked+"cost", percent(r.Kept.CostShare))
		}
		return nil
	})
}
