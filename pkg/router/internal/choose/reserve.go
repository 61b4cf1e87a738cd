package choose

import (
	"slices"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

// reserve sets aside the most that a decision can cost. Under a refusing cap that includes the
// fallbacks, each of which may be billed, and it leaves out those that there is no room for. They get
// half of what is left at most, so that room kept for calls that are seldom made refuses nobody.
func (q *query) reserve(d *record.Decision) {
	rules := q.pool.Budget
	if rules == nil {
		return
	}
	worstUSD := q.candidates[d.Winner].worstUSD
	if d.ReservesFallbacks = rules.Refuse; rules.Refuse {
		d.Fallbacks = slices.DeleteFunc(d.Fallbacks, func(i int32) bool {
			if !q.state.Budget.Fits(2 * (worstUSD + q.candidates[i].worstUSD)) {
				return true
			}
			worstUSD += q.candidates[i].worstUSD
			return false
		})
	}
	d.ReservedNanousd, d.ReservedUntil = rules.Reservation(worstUSD, q.state.Now)
	own, _ := rules.Reservation(q.candidates[d.Winner].worstUSD, q.state.Now)
	d.FallbacksNanousd = d.ReservedNanousd - own
}
