package baseline

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Status returns nil for a pool without a baseline.
func Status(stored *record.Pool, list *record.PriceList) *routerdv1.BaselineStatus {
	if list.BaselineProvider == "" {
		return nil
	}
	c := stored.GetComparison()
	if !matches(c, list) {
		c = nil
	}
	arm := func(a *record.ComparisonArm) *routerdv1.Arm {
		return &routerdv1.Arm{Decisions: a.GetDecisions(), Reward: interval(a.GetReward()), CostUsd: interval(a.GetCostUsd())}
	}
	routed, base := c.GetRouter(), c.GetBaseline()
	trialsUSD, shadow := TrialsUSD(stored, list), c.GetShadowRouter().Mean()
	if shadow != nil {
		shadow.CostUsd += trialsUSD
	}
	return &routerdv1.BaselineStatus{
		Provider: list.BaselineProvider, Share: list.BaselineShare,
		Router: arm(routed), Baseline: arm(base),
		RewardDifference:  interval(routed.GetReward(), base.GetReward()),
		CostUsdDifference: shift(interval(routed.GetCostUsd(), base.GetCostUsd()), trialsUSD),
		ShadowRouter:      shadow, ShadowBaseline: c.GetShadowBaseline().Mean(),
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
