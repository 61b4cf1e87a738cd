package choose

import routerdv1 "github.com/routerd/routerd/proto/routerd/v1"

const eligible = routerdv1.Exclusion_EXCLUSION_UNSPECIFIED

// filter marks who may not serve. It reads no bid and no draw. Hard constraints always hold.
// The budget, cooldowns and rate limits each give way if they would leave nobody: overBudget reports the first.
func (q *query) filter() (overBudget bool, err error) {
	if err := q.applyConstraints(); err != nil {
		return false, err
	}
	q.preferSafe()
	if rules := q.pool.Budget; rules != nil {
		overBudget = !q.excludeUnlessAll(routerdv1.Exclusion_EXCLUSION_BUDGET, func(i int) bool { return !q.state.Budget.Fits(q.candidates[i].worstUSD) })
		if overBudget && rules.Refuse {
			return true, rules.Refusal(q.pool.Name, q.state.Budget, q.state.Now)
		}
	}
	q.excludeUnlessAll(routerdv1.Exclusion_EXCLUSION_COOLDOWN, func(i int) bool { return q.state.Health.Of(i).Cooling })
	if q.state.Room != nil {
		q.excludeUnlessAll(routerdv1.Exclusion_EXCLUSION_RATE_LIMIT, func(i int) bool { return !q.state.Room.Fits(i, q.expectedTokens(i)) })
	}
	for i := range q.offers {
		q.offers[i].Excluded = q.candidates[i].exclusion != eligible
	}
	return overBudget, nil
}

// excludeUnlessAll excludes the eligible candidates that match, and reports true, if that leaves one.
func (q *query) excludeUnlessAll(why routerdv1.Exclusion, matches func(i int) bool) bool {
	spared := false
	for i := range q.candidates {
		spared = spared || q.candidates[i].exclusion == eligible && !matches(i)
	}
	for i := range q.candidates {
		if c := &q.candidates[i]; spared && c.exclusion == eligible && matches(i) {
			c.exclusion = why
		}
	}
	return spared
}
