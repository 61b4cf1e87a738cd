package router

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func (c *BaselineConfig) check(p *pool) error {
	if c == nil {
		return nil
	}
	if !slices.ContainsFunc(p.providers, func(p provider) bool { return p.Id == c.Provider }) {
		return fmt.Errorf("baseline.provider: %q is not a provider of this pool", c.Provider)
	}
	return within("baseline.share", c.Share, 0, 1)
}

// drawArm puts a request that the baseline could serve in one arm of the trial.
func (q *query) drawArm(rng *rand.Rand) (baseline int, arm record.Arm) {
	baseline = find(q.roster, q.roster.BaselineProvider)
	if baseline == mech.Nobody {
		return baseline, record.Arm_ARM_UNSPECIFIED
	}
	// Shadow mode must not move traffic, so there a cooldown does not count.
	exclusion, share := q.candidates[baseline].exclusion, q.roster.BaselineShare
	if exclusion != eligible && (share < 1 || exclusion != routerdv1.Exclusion_EXCLUSION_COOLDOWN) {
		return baseline, record.Arm_ARM_UNSPECIFIED
	}
	draw := rng.Float64()
	if id := q.request.GetSessionId(); id != "" {
		draw = unitHash(q.name + "\x00" + id) // a conversation stays in its arm, on every replica
	}
	if draw < share {
		return baseline, record.Arm_ARM_BASELINE
	}
	return baseline, record.Arm_ARM_ROUTER
}

// isOf reports whether a trial has a roster's baseline and share. Traffic differs over time,
// so samples drawn at different shares cannot be pooled.
func isOf(trial *record.Trial, roster *record.Roster) bool {
	return trial.GetProvider() == roster.BaselineProvider && trial.GetShare() == roster.BaselineShare
}

// enrol counts a new decision in its pool's trial, which starts afresh when the baseline changes.
func enrol(pool *record.Pool, d decision) {
	if d.Arm == record.Arm_ARM_UNSPECIFIED {
		return
	}
	if !isOf(pool.Trial, d.roster) {
		pool.Trial = &record.Trial{Provider: d.roster.BaselineProvider, Share: d.roster.BaselineShare, First: d.Id}
	}
	arm := armOf(pool, d)
	if arm == nil {
		return
	}
	arm.Decisions++
	if d.Arm == record.Arm_ARM_BASELINE {
		d.expect(ensure(&pool.Trial.ShadowRouter), d.Shadow, 1)
		d.expect(ensure(&pool.Trial.ShadowBaseline), d.Winner, 1)
	}
}

// armOf returns the arm that a decision is in, or nil if it is not in the current trial.
func armOf(pool *record.Pool, d decision) *record.TrialArm {
	switch {
	case d.Arm == record.Arm_ARM_UNSPECIFIED || !isOf(pool.Trial, d.roster) || bytes.Compare(d.Id, pool.Trial.First) < 0:
		return nil
	case d.Arm == record.Arm_ARM_BASELINE:
		return ensure(&pool.Trial.Baseline)
	default:
		return ensure(&pool.Trial.Router)
	}
}

func addSample(m *record.Moments, value float64, sign int64) {
	m.Count += sign
	m.Sum += float64(sign) * value
	m.Squares += float64(sign) * value * value
}

func baselineStatus(trial *record.Trial, roster *record.Roster) *routerdv1.BaselineStatus {
	if roster.BaselineProvider == "" {
		return nil
	}
	if !isOf(trial, roster) {
		trial = nil
	}
	arm := func(a *record.TrialArm) *routerdv1.Arm {
		return &routerdv1.Arm{Decisions: a.GetDecisions(), Reward: interval(a.GetReward()), CostUsd: interval(a.GetCostUsd())}
	}
	router, baseline := trial.GetRouter(), trial.GetBaseline()
	return &routerdv1.BaselineStatus{
		Provider: roster.BaselineProvider, Share: roster.BaselineShare,
		Router: arm(router), Baseline: arm(baseline),
		RewardDifference:  interval(router.GetReward(), baseline.GetReward()),
		CostUsdDifference: interval(router.GetCostUsd(), baseline.GetCostUsd()),
		ShadowRouter:      meanOf(trial.GetShadowRouter()), ShadowBaseline: meanOf(trial.GetShadowBaseline()),
	}
}

// interval returns the 95% interval of the first sample's mean, minus the second's if there is one.
// It uses the smaller sample's degrees of freedom, which errs on the wide side.
func interval(samples ...*record.Moments) *routerdv1.Interval {
	result := &routerdv1.Interval{}
	variance, freedom, sign := 0.0, math.Inf(1), 1.0
	for _, m := range samples {
		n := float64(m.GetCount())
		if n < 2 {
			return nil
		}
		result.Samples += m.Count
		result.Mean += sign * m.Sum / n
		variance += max(0, m.Squares-m.Sum*m.Sum/n) / (n - 1) / n
		freedom, sign = min(freedom, n-1), -1
	}
	margin := distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(0.975) * math.Sqrt(variance)
	result.Low, result.High = result.Mean-margin, result.Mean+margin
	return result
}
