package choose

import (
	"math"
	"math/rand/v2"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// choice is the mechanism's outcome after the operator's controls have had their say.
type choice struct {
	mech.Outcome
	reason     routerdv1.Reason
	overBudget bool
	suspect    *int32 // whose comparison with its rivals the decision is part of
	arm        record.Arm
	shadow     int // the router's own choice, in the baseline arm and under keep_quality
}

// pick runs the mechanism. A spent budget, a baseline draw or a probe can overrule it.
func (q *query) pick(overBudget bool, mode mech.Mode, rng *rand.Rand) choice {
	base, arm := q.drawArm(rng)
	c := choice{overBudget: overBudget}
	var check healthCheck
	c.Outcome, check = q.decideWithChecks(func() mech.Outcome {
		query := mech.Query{Number: q.state.Query, Offers: q.offers, Mode: mode, Model: q.state.Model, Features: q.request.Features}
		if q.floor.on {
			return q.decideAboveFloor(query, rng)
		}
		return q.pool.Rules.Decide(query, rng)
	})
	c.shadow = q.floor.own
	if overBudget && q.shadowed() == mech.Nobody {
		c.assign(q.top(func(i int) float64 { return -q.candidates[i].costUSD }, true), routerdv1.Reason_REASON_BUDGET_CAP)
		if probed := q.dueProbe(q.candidates[c.Winner].costUSD); probed != mech.Nobody {
			c.assign(probed, routerdv1.Reason_REASON_PROBE)
		}
		return c
	}
	c.arm = arm
	switch probed := q.dueProbe(math.Inf(1)); {
	case arm == record.Arm_ARM_BASELINE:
		if !q.floor.on {
			c.shadow = q.top(q.merit, true)
		}
		c.assign(base, routerdv1.Reason_REASON_BASELINE)
		if q.pool.List.BaselineShare == 1 {
			c.reason = routerdv1.Reason_REASON_SHADOW
		}
	case probed != mech.Nobody:
		c.assign(probed, routerdv1.Reason_REASON_PROBE)
	case check.moved && c.Winner != mech.Nobody:
		c.reason, c.suspect = routerdv1.Reason_REASON_HEALTH_CHECK, check.suspect
	default:
		c.reason, c.suspect = q.reasonFor(c.Outcome), check.suspect
		if tried := q.dueLearning(rng); tried != mech.Nobody {
			c.assign(tried, routerdv1.Reason_REASON_EXPLORATION)
			c.suspect = nil
		}
	}
	return c
}

// assign overrules the mechanism. No bid had a part in that, so it pays list price and is learned from.
func (c *choice) assign(winner int, reason routerdv1.Reason) {
	c.Outcome = mech.Outcome{Winner: winner, Teach: true, Share: 1, Scores: c.Scores}
	c.reason = reason
}

// drawArm puts a request that the baseline could serve in one arm of the comparison.
func (q *query) drawArm(rng *rand.Rand) (base int, arm record.Arm) {
	base = q.pool.List.Index(q.pool.List.BaselineProvider)
	if base == mech.Nobody {
		return base, record.Arm_ARM_UNSPECIFIED
	}
	exclusion, share := q.candidates[base].exclusion, q.pool.List.BaselineShare
	// A pin never counts, or tool loops would be compared in one arm only.
	if exclusion != eligible && exclusion != routerdv1.Exclusion_EXCLUSION_PINNED && q.shadowed() == mech.Nobody {
		return base, record.Arm_ARM_UNSPECIFIED
	}
	if q.armDraw(rng) < share {
		return base, record.Arm_ARM_BASELINE
	}
	return base, record.Arm_ARM_ROUTER
}

// dueProbe returns a provider, up to a cost, whose cooldown has run out.
// A conversation is never moved to test one.
func (q *query) dueProbe(maxCostUSD float64) int {
	if q.state.Session.Provider != "" {
		return mech.Nobody
	}
	for i, c := range q.candidates {
		due := q.state.Health.Of(i).ProbeDue && q.state.Room.Fits(i, q.expectedTokens(i))
		if due && c.costUSD <= maxCostUSD && (c.exclusion == eligible || c.exclusion == routerdv1.Exclusion_EXCLUSION_COOLDOWN) {
			return i
		}
	}
	return mech.Nobody
}

// merit is a provider's expected worth at list price, with no bonus for what could be learned.
func (q *query) merit(i int) float64 { return q.offers[i].Merit() }

// top returns the first provider with the highest measure.
func (q *query) top(measure func(int) float64, eligibleOnly bool) int {
	best := mech.Nobody
	for i := range q.offers {
		if (!eligibleOnly || !q.offers[i].Excluded) && (best == mech.Nobody || measure(i) > measure(best)) {
			best = i
		}
	}
	return best
}
