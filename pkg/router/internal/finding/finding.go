// Package finding says what the router saves and what that does to quality. It never gives the one
// without the other, and prefers what was measured to what was estimated.
package finding

import (
	"cmp"
	"slices"

	"github.com/routerd/routerd/pkg/router/internal/baseline"
	"github.com/routerd/routerd/pkg/router/internal/quality"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// leastSamples is how many pairs, or rewards in each arm, it takes before a saving is shown.
const leastSamples = 20

var targetShares = []float64{0.9, 0.95, 0.99}

// Describe adds the quality to a pool's status, which must have its trials, baseline and budget.
func Describe(s *routerdv1.PoolStatus, stored *record.Pool, list *record.PriceList) {
	recent, measured := quality.RecentOf(stored.GetQuality(), list), baseline.Measure(stored, list)
	q := &routerdv1.QualityStatus{Share: quality.Share(list), Keep: recent.Keep(s.GetBudget().GetCostWeight())}
	s.Quality = q
	recent.Describe(q)
	q.Reference = cmp.Or(baseline.Reference(list), best(q.Providers, stored.GetQuality(), list))
	arms, trialsUSD := s.GetBaseline(), baseline.TrialsUSD(stored, list)
	q.Targets = targets(recent, measured, trialsUSD, list.BaselineShare)
	if measured != nil && s.Trials != nil {
		s.Trials.RewardDifference, s.Trials.CostUsdDifference = measured.Reward, measured.CostUSD
	}
	switch {
	case measured != nil:
		floor := -(1 - q.Share) * measured.ReferenceReward
		q.Verdict, q.MoreTrials = verdict(measured.Reward, floor), measured.MoreTrials(floor)
		if measured.Reward.Samples >= leastSamples {
			q.Saving = saving(q, measured.ReferenceReward, measured.Reward.Mean, measured.ReferenceCostUSD, measured.CostUSD.Mean, true)
		}
		q.Finding = ofTrials(q, measured)
		return
	case min(arms.GetRouter().GetReward().GetSamples(), arms.GetBaseline().GetReward().GetSamples()) >= leastSamples && arms.CostUsdDifference != nil:
		q.Saving = saving(q, arms.Baseline.Reward.Mean, arms.RewardDifference.Mean, arms.Baseline.CostUsd.Mean, arms.CostUsdDifference.Mean, true)
	case recent.Informed() && q.Reference != "" && quality.Proven(stored.Quality, list.Providers[list.Index(q.Reference)]):
		reference := q.Providers[q.Reference]
		q.Saving = saving(q, reference.Reward, q.Present.Reward-reference.Reward, reference.CostUsd, q.Present.CostUsd-reference.CostUsd+trialsUSD, false)
	}
	q.Finding = withoutTrials(q, list)
}

// best returns the provider with the highest estimated reward, or "" if that has had too few rewards.
func best(points map[string]*routerdv1.QualityPoint, q *record.Quality, list *record.PriceList) string {
	leader := slices.MaxFunc(list.Providers, func(a, b *record.Listing) int {
		return cmp.Compare(points[a.Id].GetReward(), points[b.Id].GetReward())
	})
	if !quality.Proven(q, leader) {
		return ""
	}
	return leader.Id
}

func verdict(difference *routerdv1.Interval, floor float64) routerdv1.Verdict {
	switch {
	case difference.Low >= floor:
		return routerdv1.Verdict_VERDICT_KEPT
	case difference.High < floor:
		return routerdv1.Verdict_VERDICT_FELL
	default:
		return routerdv1.Verdict_VERDICT_UNSETTLED
	}
}

// saving takes the reference's means, each with the router's difference from it. It returns nil
// where the reference earns or costs nothing, as there is then no share of it.
func saving(q *routerdv1.QualityStatus, reward, rewardChange, costUSD, costChange float64, measured bool) *routerdv1.Saving {
	if reward <= 0 || costUSD <= 0 {
		return nil
	}
	kept := 1 + rewardChange/reward
	return &routerdv1.Saving{CostShare: 1 + costChange/costUSD, RewardShare: kept, Measured: measured, QualityFell: kept < q.Share}
}

func targets(recent quality.Recent, measured *baseline.Measurement, trialsUSD, baselineShare float64) (all []*routerdv1.QualityTarget) {
	for _, share := range targetShares {
		usd, referenceUSD, known := recent.Cost(share)
		if !known || referenceUSD <= 0 {
			return nil
		}
		if measured != nil {
			// Once the baseline no longer serves, a trial must pay for its answer.
			usd += trialsUSD + measured.TrialShare*baselineShare*(referenceUSD-usd)
		}
		all = append(all, &routerdv1.QualityTarget{Share: share, CostUsd: usd, CostShare: usd / referenceUSD})
	}
	return all
}
