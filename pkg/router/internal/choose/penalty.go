package choose

import (
	"math"

	"github.com/routerd/routerd/pkg/router/internal/health"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Penalties are in units of reward. A failed request, or one that misses its deadline, loses a whole one.

// addPenalties prices each provider's failures and its speed. It reads no bid. A risk that every
// provider runs is left out: it would change no choice, and could only make the reserve refuse.
func (q *query) addPenalties() {
	if states := q.state.Health; states != nil {
		least := q.least(func(i int) float64 { return states[i].FailureRate })
		for i := range q.offers {
			q.candidates[i].failurePenalty = max(0, states[i].FailureRate-least)
			q.offers[i].Penalty += q.candidates[i].failurePenalty
		}
	}
	if q.state.Latency != nil {
		q.addTimePenalties()
	}
}

func (q *query) addTimePenalties() {
	speeds, deadline := q.state.Latency, q.request.GetDeadlineSeconds()
	for i, speed := range speeds {
		c := &q.candidates[i]
		c.timePenalty = math.Inf(1)
		if speed.Known() {
			c.seconds, c.timePenalty = speed.Seconds(q.outputTokens(i)), 0
			if deadline > 0 {
				c.timePenalty = speed.Late(q.outputTokens(i), deadline)
			}
		}
	}
	leastLate := q.least(func(i int) float64 { return q.candidates[i].timePenalty })
	for i := range speeds {
		if c := &q.candidates[i]; speeds[i].Known() {
			c.timePenalty = max(0, c.timePenalty-leastLate) + c.seconds*q.pool.WaitUSDPerSecond/q.valueUSD
		}
	}
	// A provider that has not been timed is taken to be as fast as the fastest.
	fastest := q.least(func(i int) float64 { return q.candidates[i].timePenalty })
	for i := range speeds {
		if !speeds[i].Known() {
			q.candidates[i].timePenalty = fastest
		}
		q.offers[i].Penalty += q.candidates[i].timePenalty
	}
}

// least returns the lowest finite measure among the eligible providers, or 0.
func (q *query) least(measure func(int) float64) float64 {
	least := measure(q.top(func(i int) float64 { return -measure(i) }, true))
	if math.IsInf(least, 1) {
		return 0
	}
	return least
}

// outputTokens is the expected length of a provider's answer.
func (q *query) outputTokens(i int) float64 {
	if limit := float64(q.request.GetMaxOutputTokens()); limit > 0 {
		return min(q.offers[i].OutputTokens, limit)
	}
	return q.offers[i].OutputTokens
}

// expectedTokens is what a call to a provider counts for against its rate limits, until its usage comes.
func (q *query) expectedTokens(i int) int64 {
	return int64(q.request.Tokens) + int64(q.outputTokens(i))
}

// pricesTime reports whether the providers' speed has a part in this decision.
func (q *query) pricesTime() bool {
	return q.pool.WaitUSDPerSecond > 0 || q.request.GetDeadlineSeconds() > 0
}

// shapedByCalls reports whether the way that a provider's earlier calls went has a part in this
// decision. Who got those calls depended on bids.
func (q *query) shapedByCalls(i int) bool {
	return q.state.Health.Of(i) != health.State{} || q.candidates[i].exclusion == routerdv1.Exclusion_EXCLUSION_RATE_LIMIT ||
		q.candidates[i].seconds > 0 && q.pricesTime()
}
