package warning

import (
	"math"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// A provider is clearly better if its estimate leads by clearGap, and by two standard errors of
	// the noisiest reward that there can be.
	clearGap      = 0.1
	greatestNoise = 0.5
	// poorReward is a mean that leaves room for a provider that was never worth a try.
	poorReward   = 0.6
	leastRewards = 20
)

func (in inspection) checkFloor() {
	q := in.status.Quality
	if q.GetKeep().GetBudgetWins() {
		in.warn("budget_wins", "", "The budget is overruling keep_quality, so quality may be below %.4g%% of %s. "+
			"Raise budget.cap_usd, or lower keep_quality.share.", 100*q.Share, q.Keep.Of)
	}
	if q.GetVerdict() == routerdv1.Verdict_VERDICT_FELL {
		remedy := "Use keep_quality, or raise value_usd."
		if q.Keep != nil {
			remedy = "Look for a budget, or for limits and failures that keep requests from " + q.Keep.Of + "."
		}
		in.warn("quality_fell", "", "Trials show that the router's choices keep less than %.4g%% of the reward of %s. %s", 100*q.Share, q.Reference, remedy)
	}
	if in.RuledOut > 0 && in.status.GetBaseline().GetShare() == 1 {
		in.warn("reference_ruled_out", q.Reference, "Outside shadow mode, %.0f%% of recent requests could not go to %s. "+
			"See why with routerd explain, and check its capabilities, its limits and the budget.", 100*in.RuledOut, q.Reference)
	}
}

// checkPricedOut names the best provider that loses to the present choices only because of value_usd.
func (in inspection) checkPricedOut() {
	s, present := in.status, in.status.Quality.GetPresent()
	var rewards int64
	for _, p := range s.Providers {
		rewards += in.signalsOf(p.Id).GetRewards()
	}
	if present == nil || s.Quality.Keep != nil || rewards < leastRewards {
		return
	}
	var better, untried string
	points := s.Quality.Providers
	for _, provider := range s.Providers {
		p, n := points[provider.Id], float64(in.signalsOf(provider.Id).GetRewards())
		gain, extra := p.Reward-present.Reward, (p.CostUsd-present.CostUsd)/s.ValueUsd
		switch {
		case gain > max(clearGap, 2*greatestNoise/math.Sqrt(n)) && extra > gain*nearlyAll:
			if p.Reward > points[better].GetReward() {
				better = provider.Id
			}
		case n < leastRewards && present.Reward < poorReward && extra > (1-present.Reward)*nearlyAll:
			untried = provider.Id
		}
	}
	if p := points[better]; p != nil {
		in.warn("priced_out", better, "Provider %s is clearly better, with a reward of about %.2f against the router's %.2f, but value_usd %g prices it out. "+
			"Use keep_quality: {of: %[1]s}, or raise value_usd above %.2[5]g.", better, p.Reward, present.Reward, s.ValueUsd, 2*(p.CostUsd-present.CostUsd)/(p.Reward-present.Reward))
	} else if untried != "" {
		in.warn("priced_out", untried, "The router's choices earn a reward of only %.2f, and value_usd %g prices out %s even if its answers are better. "+
			"Use keep_quality: {of: %[3]s}, or raise value_usd.", present.Reward, s.ValueUsd, untried)
	}
}

// nearlyAll is the share of a provider's gain that its price must take. Near the whole, noise splits the traffic.
const nearlyAll = 0.75
