package router

import (
	"cmp"
	"time"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	maxRetryAfter = time.Hour
	// staleAfter is the age of a decision beyond which its failure says nothing about the present.
	staleAfter = 30 * time.Minute
)

// healthRules is a HealthConfig that has been checked.
type healthRules struct {
	failures                       int
	cooldown, maxCooldown, timeout time.Duration
}

func (c HealthConfig) compile() (healthRules, error) {
	rules := healthRules{failures: or(c.Failures, 3), cooldown: or(c.Cooldown, 5*time.Second), timeout: or(c.Timeout, 30*time.Second)}
	rules.maxCooldown = or(c.MaxCooldown, max(5*time.Minute, rules.cooldown))
	return rules, cmp.Or(
		positive("health.failures", rules.failures),
		positive("health.cooldown", rules.cooldown),
		positive("health.max_cooldown", rules.maxCooldown),
		positive("health.timeout", rules.timeout),
	)
}

// health is a provider's circuit breaker. It is kept in memory only.
//
// A provider is healthy; or resting, until a time; or due a probe; or being probed. Only calls
// decided after a rest has run out can end it or double it: earlier ones belong to the same outage.
type health struct {
	errors  int           // in a row
	erred   time.Time     // when the latest was reported
	backoff time.Duration // the latest rest; 0 while healthy
	until   time.Time
	probed  time.Time // when the probe was sent; zero if it was not
}

func (h *health) state(now time.Time, rules healthRules) (cooling, probeDue bool) {
	switch {
	case h.backoff == 0:
		return false, false
	case h.probed.IsZero():
		return true, !now.Before(h.until)
	default:
		// A gateway may report failures only, so a probe that brings no news has passed.
		return now.Sub(h.probed) < rules.timeout, false
	}
}

func (h *health) startProbe(now time.Time, rules healthRules) bool {
	_, due := h.state(now, rules)
	if due {
		h.probed = now
	}
	return due
}

// hear takes in news of a call to the provider.
func (h *health) hear(n news, rules healthRules) {
	event, decided, now := n.event, n.decision.time(), n.time
	if now.Sub(decided) > staleAfter {
		return
	}
	if !h.probed.IsZero() && now.Sub(h.probed) > rules.timeout+rules.maxCooldown {
		*h = health{} // long recovered, though nobody said so
	}
	fresh := h.backoff == 0 || !decided.Before(h.until)
	switch outcome := event.GetOutcome(); {
	case !isFailure(outcome):
		// A reward alone may come long after its call, so it vouches only for a call made after the errors.
		timely := event.GetUsage() != nil || outcome == routerdv1.Outcome_OUTCOME_OK || decided.After(h.erred)
		if fresh && timely && !n.failed() {
			*h = health{}
		}
	case outcome == routerdv1.Outcome_OUTCOME_ERROR, outcome == routerdv1.Outcome_OUTCOME_RATE_LIMITED,
		outcome == routerdv1.Outcome_OUTCOME_TIMEOUT && event.GetWaitedSeconds() >= rules.timeout.Seconds():
		h.fail(event, fresh, now, rules)
	case decided.Equal(h.probed):
		h.probed = time.Time{} // the caller spoiled the probe, so send another
	}
}

func (h *health) fail(event *routerdv1.FeedbackEvent, fresh bool, now time.Time, rules healthRules) {
	h.errors, h.erred = h.errors+1, now
	rest := time.Duration(min(event.GetRetryAfterSeconds(), maxRetryAfter.Seconds()) * float64(time.Second))
	limited := rest > 0 || event.GetOutcome() == routerdv1.Outcome_OUTCOME_RATE_LIMITED
	if fresh && (limited || h.backoff > 0 || h.errors >= rules.failures) {
		h.backoff = min(max(2*h.backoff, rules.cooldown), rules.maxCooldown)
		rest = cmp.Or(rest, h.backoff)
	}
	if until := now.Add(rest); rest > 0 && until.After(h.until) {
		h.until, h.probed = until, time.Time{}
	}
}

func isFailure(outcome routerdv1.Outcome) bool {
	return outcome != routerdv1.Outcome_OUTCOME_UNSPECIFIED && outcome != routerdv1.Outcome_OUTCOME_OK
}
