package choose

import (
	"slices"

	"github.com/routerd/routerd/pkg/mech"
)

// shadowed returns the baseline if the pool is in shadow mode, or else Nobody. It would have had the
// request without routerd, so no limit, failure or budget takes it away. Only the caller's own allow
// and deny lists do: they say who may see the request.
func (q *query) shadowed() int {
	list, allow := q.pool.List, q.request.GetAllow()
	if list.BaselineShare != 1 || slices.Contains(q.request.GetDeny(), list.BaselineProvider) || len(allow) > 0 && !slices.Contains(allow, list.BaselineProvider) {
		return mech.Nobody
	}
	return list.Index(list.BaselineProvider)
}

// leaveOnly makes one provider the router's only option, for a request that it would have refused.
func (q *query) leaveOnly(only int) {
	for i := range q.offers {
		q.offers[i].Excluded = i != only
	}
}
