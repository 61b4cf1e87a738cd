package choose

import (
	"github.com/routerd/routerd/pkg/mech"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// reasonFor names what settled the mechanism's outcome.
func (q *query) reasonFor(out mech.Outcome) routerdv1.Reason {
	if out.Winner == mech.Nobody {
		return routerdv1.Reason_REASON_RESERVE
	}
	costWeight := q.pacing
	leader := q.top(func(i int) float64 { // as if there were no pacing, and nobody were excluded
		score := out.Scores[i]
		virtualCost := score.Value + score.Width - q.offers[i].Penalty - score.Total
		return score.Total + virtualCost*(1-1/costWeight)
	}, false)
	if q.floor.holds {
		leader = q.floor.reference
	}
	switch blocked := q.candidates[leader].exclusion; {
	case q.floor.holds && out.Winner == leader:
		return routerdv1.Reason_REASON_KEEP_QUALITY
	case q.request.Packed == nil:
		return routerdv1.Reason_REASON_EMBEDDER_FAILED
	case q.offers[out.Winner].Incumbent:
		return routerdv1.Reason_REASON_SESSION
	case out.Step == mech.Explored:
		return routerdv1.Reason_REASON_EXPLORATION
	case blocked == routerdv1.Exclusion_EXCLUSION_BUDGET:
		return routerdv1.Reason_REASON_BUDGET_CAP
	case blocked == routerdv1.Exclusion_EXCLUSION_COOLDOWN:
		return routerdv1.Reason_REASON_COOLDOWN
	case blocked == routerdv1.Exclusion_EXCLUSION_RATE_LIMIT:
		return routerdv1.Reason_REASON_RATE_LIMIT
	case blocked != eligible:
		return routerdv1.Reason_REASON_CONSTRAINT
	case costWeight > 1 && leader != out.Winner:
		return routerdv1.Reason_REASON_BUDGET_PACING
	case out.Step == mech.Auctioned:
		return routerdv1.Reason_REASON_AUCTION
	default:
		return routerdv1.Reason_REASON_BEST_SCORE
	}
}
