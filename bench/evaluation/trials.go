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
	trialRequests = 20_000
	gradedAnswers = 1000
	contestants   = 3
)

// taughtByTrials returns the set's plan with no rewards, and trials on a share of the requests.
func (s *set) taughtByTrials(share float64) replay.Plan {
	plan := s.lasting(trialRequests)
	plan.Feedback, plan.Batch, plan.Window = 0, longBatch, 0
	plan.Pool.Trials = &router.TrialsConfig{Share: &share, Contestants: new(contestants)}
	return plan
}

// trials also gives the buyer's gain from an auction, which with trials covers nearly every request.
func (e *evaluation) trials() (*table, error) {
	gainRow, gains := withSeeds("gain from bidders", e.seeds), make([]float64, e.seeds)
	t, err := e.tabulate(func(s *set, put putter) error {
		plan := s.taughtByTrials(float64(gradedAnswers) / float64(trialRequests*min(contestants, len(s.cold.Singles))))
		posted, err := e.replay(plan)
		if err != nil {
			return err
		}
		put(withSeeds("advantage", plan.Seeds), points(posted.Router.Advantage))
		put("graded answers", fmt.Sprintf("%.0f", posted.Trials.Graded.Mean))
		if plan.HasGrades() {
			second := plan
			second.LearnGrades = true
			r, err := e.replay(second)
			if err != nil {
				return err
			}
			put("advantage, taught by a second judge", points(r.Router.Advantage))
		}
		plan.BidFloor = new(bidFloor)
		r, err := e.replay(plan)
		if err != nil {
			return err
		}
		gain := gainOver(r, posted)
		put(gainRow, points(gain))
		floats.AddScaled(gains, 1/float64(len(e.sets)), gain.Values)
		return nil
	})
	if err == nil {
		t.column("mean")(gainRow, points(replay.NewStat(gains)))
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
