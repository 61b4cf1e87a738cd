package health

import (
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// staleAfter is the age of a decision beyond which its outcome says nothing about the present.
const staleAfter = 30 * time.Minute

// call is one attempt to serve a request.
type call struct {
	provider string
	decided  time.Time
	suspect  string // that would have won the request, whether it or a rival got it
}

func callOf(d decision.Decision, provider string) call {
	c := call{provider: provider, decided: d.Decided()}
	if d.Suspect != nil {
		c.suspect = d.ProviderID(*d.Suspect)
	}
	return c
}

// verdict is what one report says of its provider.
type verdict int

const (
	unreported verdict = iota
	served
	failed  // through the provider's fault
	unclear // through the provider's or the caller's
	uncalled
)

// report says how a call ended.
type report struct {
	call
	verdict  verdict
	outcome  routerdv1.Outcome
	fallback bool
	alone    bool // no other provider could have served
	// indirect marks a sign of success that may come long after the call, such as a reward.
	indirect   bool
	took       time.Duration // until the answer's end or the time-out; 0 if unknown
	retryAfter time.Duration
}

func reportOf(u decision.Update, rules Rules) (r report, relevant bool) {
	d, e := u.Decision, u.Event
	r = report{
		call: callOf(d, u.Provider), verdict: unclear, outcome: e.GetOutcome(),
		fallback: u.Provider != d.WinnerID(), alone: len(d.Fallbacks) == 0,
		took: duration(max(e.GetWaitedSeconds(), e.GetLatencySeconds())), retryAfter: duration(e.GetRetryAfterSeconds()),
	}
	relevant = u.Time.Sub(r.decided) <= staleAfter
	switch r.outcome {
	case routerdv1.Outcome_OUTCOME_UNSPECIFIED, routerdv1.Outcome_OUTCOME_OK:
		r.verdict, r.indirect = served, r.outcome == routerdv1.Outcome_OUTCOME_UNSPECIFIED && e.GetUsage() == nil
		relevant = relevant && !d.Failed()
	case routerdv1.Outcome_OUTCOME_ERROR, routerdv1.Outcome_OUTCOME_RATE_LIMITED:
		r.verdict = failed
	case routerdv1.Outcome_OUTCOME_TIMEOUT:
		if e.GetWaitedSeconds() >= rules.timeout.Seconds() {
			r.verdict = failed
		}
	case routerdv1.Outcome_OUTCOME_CANCELLED:
		// Usage of nothing is how a gateway says that it answered from its cache, or refused, and called nobody.
		if usage := e.GetUsage(); usage != nil && usage.GetInputTokens() == 0 && usage.GetOutputTokens() == 0 && !usage.GetEstimated() {
			r.verdict = uncalled
		}
	}
	return r, relevant
}

// duration converts a wait, of which no more than maxRetryAfter matters.
func duration(seconds float64) time.Duration {
	return time.Duration(min(seconds, maxRetryAfter.Seconds()) * float64(time.Second))
}

// reporting is how the pool's gateways report, which says what their silence means.
type reporting struct {
	successAt    time.Time     // when one last reported a success directly
	failureDelay time.Duration // from decision to report, for the slowest of the recent failures
}

func (g *reporting) record(r report, now time.Time) {
	switch {
	case r.verdict == failed, r.verdict == unclear:
		g.failureDelay = max(now.Sub(r.decided), g.failureDelay/10*9)
	case r.verdict == served && !r.indirect:
		g.successAt = now
	}
}

// failuresOnly reports whether successes go unreported.
func (g reporting) failuresOnly(now time.Time) bool { return now.Sub(g.successAt) > staleAfter }

// failuresWithin is the time after which a call that had failed would have been reported.
func (g reporting) failuresWithin(rules Rules) time.Duration {
	return min(3*g.failureDelay, rules.timeout)
}

// successAfter is the silence after which a call is taken to have succeeded.
func (g reporting) successAfter(now time.Time, rules Rules) time.Duration {
	if g.failuresOnly(now) {
		return g.failuresWithin(rules)
	}
	return rules.timeout
}
