package health

import (
	"cmp"
	"time"
)

const maxRetryAfter = time.Hour

// breaker is a circuit breaker. It is closed; or resting, until a time; or due a probe; or being probed.
// Only calls decided after a rest has run out can end it or double it: earlier ones belong to the same outage.
type breaker struct {
	backoff time.Duration // the latest rest; 0 while closed
	until   time.Time
	probed  time.Time // when the probe was sent; zero if it was not
	spoiled int       // probes since the latest rest that may have failed through their caller's fault
}

func (b *breaker) open() bool { return b.backoff > 0 }

// fresh reports whether a call was decided after the latest rest.
func (b *breaker) fresh(decided time.Time) bool { return !decided.Before(b.until) }

func (b *breaker) state(now time.Time, rules Rules) (cooling, probeDue bool) {
	switch {
	case !b.open():
		return false, false
	case b.probed.IsZero():
		return true, !now.Before(b.until)
	default:
		// A gateway may report failures only, so a probe that brings no news has passed.
		return now.Sub(b.probed) < rules.timeout, false
	}
}

func (b *breaker) startProbe(now time.Time, rules Rules) bool {
	_, due := b.state(now, rules)
	if due {
		b.probed = now
	}
	return due
}

// cancelProbe makes another probe due, if the call decided at this time was one.
func (b *breaker) cancelProbe(decided time.Time) {
	if decided.Equal(b.probed) {
		b.probed = time.Time{}
	}
}

// trip starts the next rest, as long as the provider asked for or else twice the last.
func (b *breaker) trip(now time.Time, retryAfter time.Duration, rules Rules) {
	b.backoff = min(max(2*b.backoff, rules.cooldown), rules.maxCooldown)
	b.extend(now, cmp.Or(retryAfter, b.backoff))
}

// extend makes the rest last at least this much longer.
func (b *breaker) extend(now time.Time, rest time.Duration) {
	if until := now.Add(rest); rest > 0 && until.After(b.until) {
		b.until, b.probed, b.spoiled = until, time.Time{}, 0
	}
}

func (b *breaker) close() { *b = breaker{until: b.until} }
