package router

import (
	"cmp"
	"math"
	"slices"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// choice is the mechanism's outcome after the operator's controls have had their say.
type choice struct {
	mech.Outcome
	reason     routerdv1.Reason
	overBudget bool
	arm        record.Arm
	shadow     int // the router's own choice, in the baseline arm
}

func (q *query) choose() (choice, error) {
	overBudget, err := q.filter()
	if err != nil {
		return choice{}, err
	}
	rng := q.generator()
	baseline, arm := q.drawArm(rng)
	c := choice{overBudget: overBudget}
	c.Outcome = q.rules.Decide(mech.Query{Number: q.view.number, Offers: q.offers, Model: q.view.model, Features: q.x}, rng)
	if overBudget {
		c.assign(q.top(func(i int) float64 { return -q.candidates[i].costUSD }, true), routerdv1.Reason_REASON_BUDGET_CAP)
		if probed := q.dueProbe(q.candidates[c.Winner].costUSD); probed != mech.Nobody {
			c.assign(probed, routerdv1.Reason_REASON_PROBE)
		}
		return c, nil
	}
	c.arm = arm
	switch probed := q.dueProbe(math.Inf(1)); {
	case arm == record.Arm_ARM_BASELINE:
		c.shadow = q.top(q.merit, true)
		c.assign(baseline, routerdv1.Reason_REASON_BASELINE)
		if q.roster.BaselineShare == 1 {
			c.reason = routerdv1.Reason_REASON_SHADOW
		}
	case probed != mech.Nobody:
		c.assign(probed, routerdv1.Reason_REASON_PROBE)
	default:
		c.reason = q.reasonFor(c.Outcome)
	}
	return c, nil
}

// assign overrules the mechanism. No bid had a part in that, so it pays list price and teaches.
func (c *choice) assign(winner int, reason routerdv1.Reason) {
	c.Outcome = mech.Outcome{Winner: winner, Teach: true, Share: 1, Scores: c.Scores}
	c.reason = reason
}

// dueProbe returns a provider, up to a cost, whose cooldown has run out.
// A conversation is never moved to test one.
func (q *query) dueProbe(maxCostUSD float64) int {
	if q.session.provider != "" {
		return mech.Nobody
	}
	return slices.IndexFunc(q.candidates, func(c candidate) bool {
		return c.probeDue && c.costUSD <= maxCostUSD && (c.exclusion == eligible || c.exclusion == routerdv1.Exclusion_EXCLUSION_COOLDOWN)
	})
}

// reasonFor names what settled the mechanism's outcome.
func (q *query) reasonFor(out mech.Outcome) routerdv1.Reason {
	if out.Winner == mech.Nobody {
		return routerdv1.Reason_REASON_RESERVE
	}
	total := func(i int) float64 { return out.Scores[i].Total }
	unpaced := func(i int) float64 {
		virtualCost := out.Scores[i].Value + out.Scores[i].Width - total(i)
		return total(i) + virtualCost*(1-1/q.view.costWeight)
	}
	leader := q.top(unpaced, false)
	switch blocked := q.candidates[leader].exclusion; {
	case q.blind:
		return routerdv1.Reason_REASON_EMBEDDER_FAILED
	case q.offers[out.Winner].Incumbent:
		return routerdv1.Reason_REASON_SESSION
	case out.Step == mech.Explored:
		return routerdv1.Reason_REASON_EXPLORATION
	case blocked == routerdv1.Exclusion_EXCLUSION_BUDGET:
		return routerdv1.Reason_REASON_BUDGET_CAP
	case blocked == routerdv1.Exclusion_EXCLUSION_COOLDOWN:
		return routerdv1.Reason_REASON_COOLDOWN
	case blocked != eligible:
		return routerdv1.Reason_REASON_CONSTRAINT
	case q.view.costWeight > 1 && leader != out.Winner:
		return routerdv1.Reason_REASON_BUDGET_PACING
	case out.Step == mech.Auctioned:
		return routerdv1.Reason_REASON_AUCTION
	default:
		return routerdv1.Reason_REASON_BEST_SCORE
	}
}

// merit is a provider's expected worth at list price, with no bonus for what could be learned.
func (q *query) merit(i int) float64 { return q.offers[i].Value - q.offers[i].Cost }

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

// fallbacks ranks the other eligible providers at list price: by merit, or at the cap by cost.
func (q *query) fallbacks(c choice) []int32 {
	if c.Winner == mech.Nobody {
		return nil
	}
	others := make([]int32, 0, len(q.offers)-1)
	for i := range q.offers {
		if i != c.Winner && !q.offers[i].Excluded {
			others = append(others, int32(i))
		}
	}
	slices.SortStableFunc(others, func(a, b int32) int {
		if c.overBudget {
			return cmp.Compare(q.offers[a].Cost, q.offers[b].Cost)
		}
		return cmp.Compare(q.merit(int(b)), q.merit(int(a)))
	})
	return others
}
