package health

import (
	"cmp"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	maxRetryAfter = time.Hour
	// staleAfter is the age of a decision beyond which its failure says nothing about the present.
	staleAfter = 30 * time.Minute
)

// breaker is a provider's circuit breaker.
//
// A provider is healthy; or cooling down, until a time; or due a probe; or being probed. Only calls
// decided after a cooldown has run out can end it or double it: earlier ones belong to the same outage.
type breaker struct {
	errors    int           // in a row
	lastError time.Time     // when the latest was reported
	backoff   time.Duration // the latest cooldown; 0 while healthy
	until     time.Time
	probed    time.Time // when the probe was sent; zero if it was not
}

func (b *breaker) state(now time.Time, rules Rules) State {
	switch {
	case b.backoff == 0:
		return State{}
	case b.probed.IsZero():
		return State{Cooling: true, ProbeDue: !now.Before(b.until), Until: b.until}
	default:
		// A gateway may report failures only, so a probe that is never reported has passed.
		return State{Cooling: now.Sub(b.probed) < rules.timeout, Until: b.until}
	}
}

func (b *breaker) record(u decision.Update, rules Rules) {
	event, decided, now := u.Event, u.Decision.Decided(), u.Time
	if now.Sub(decided) > staleAfter {
		return
	}
	if !b.probed.IsZero() && now.Sub(b.probed) > rules.timeout+rules.maxCooldown {
		*b = breaker{} // long recovered, though nobody said so
	}
	fresh := b.backoff == 0 || !decided.Before(b.until)
	switch outcome := event.GetOutcome(); {
	case !decision.IsFailure(outcome):
		// A reward alone may come long after its call, so it vouches only for a call made after the errors.
		timely := event.GetUsage() != nil || outcome == routerdv1.Outcome_OUTCOME_OK || decided.After(b.lastError)
		if fresh && timely && !u.Decision.Failed() {
			*b = breaker{}
		}
	case outcome == routerdv1.Outcome_OUTCOME_ERROR, outcome == routerdv1.Outcome_OUTCOME_RATE_LIMITED,
		outcome == routerdv1.Outcome_OUTCOME_TIMEOUT && event.GetWaitedSeconds() >= rules.timeout.Seconds():
		b.fail(event, fresh, now, rules)
	case decided.Equal(b.probed):
		b.probed = time.Time{} // the caller spoiled the probe, so send another
	}
}

func (b *breaker) fail(event *routerdv1.FeedbackEvent, fresh bool, now time.Time, rules Rules) {
	b.errors, b.lastError = b.errors+1, now
	cooldown := time.Duration(min(event.GetRetryAfterSeconds(), maxRetryAfter.Seconds()) * float64(time.Second))
	limited := cooldown > 0 || event.GetOutcome() == routerdv1.Outcome_OUTCOME_RATE_LIMITED
	if fresh && (limited || b.backoff > 0 || b.errors >= rules.failures) {
		b.backoff = min(max(2*b.backoff, rules.cooldown), rules.maxCooldown)
		cooldown = cmp.Or(cooldown, b.backoff)
	}
	if until := now.Add(cooldown); cooldown > 0 && until.After(b.until) {
		b.until, b.probed = until, time.Time{}
	}
}
