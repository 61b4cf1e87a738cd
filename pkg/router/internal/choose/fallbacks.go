package choose

import (
	"cmp"
	"slices"

	"github.com/routerd/routerd/pkg/mech"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// sameModelMargin is the merit that is given up so that the first fallback answers as the winner
// would have, and can read the same reasoning and tool calls.
const sameModelMargin = 0.1

// fallbacks ranks the other eligible providers at list price: by merit, or at the cap by cost.
// Shadow mode has none, as the gateway had none from routerd before.
func (q *query) fallbacks(c choice) []int32 {
	if c.Winner == mech.Nobody || c.reason == routerdv1.Reason_REASON_SHADOW {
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
	if !c.overBudget {
		q.preferSameModel(c.Winner, others)
	}
	return others
}

// preferSameModel moves the best other host of the winner's model to the front, unless it is far behind.
func (q *query) preferSameModel(winner int, ranked []int32) {
	model := q.pool.Providers[winner].ModelName()
	for n, i := range ranked {
		if q.merit(int(i)) < q.merit(int(ranked[0]))-sameModelMargin {
			return
		}
		if q.pool.Providers[i].ModelName() == model {
			copy(ranked[1:n+1], ranked[:n])
			ranked[0] = i
			return
		}
	}
}
