package choose

import (
	"cmp"
	"slices"

	"github.com/routerd/routerd/pkg/mech"
)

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
