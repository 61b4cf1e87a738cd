package ratelimit

import (
	"cmp"
	"math"
	"time"
)

const (
	// A quota holds until it is full again, or for unstatedReset if the provider did not say when.
	// After maxReset it is worth a call to ask again.
	unstatedReset = 10 * time.Second
	maxReset      = time.Hour
)

// quota is what a provider said was left, less what it has been sent since.
type quota struct {
	left        int64
	asOf, until time.Time
}

func (q *quota) remaining(now time.Time) int64 {
	if clockSetBack := q.until.Sub(now) > maxReset+time.Minute; clockSetBack || !now.Before(q.until) {
		return math.MaxInt64
	}
	return q.left
}

// set takes what was said to be left, if anything was, when a call was sent.
func (q *quota) set(left *int64, usedSince int64, resetSeconds float64, sent, now time.Time) {
	if superseded := sent.Before(q.asOf) && !now.Before(q.asOf); left == nil || superseded {
		return
	}
	reset := time.Duration(min(resetSeconds, maxReset.Seconds()) * float64(time.Second))
	*q = quota{left: max(*left, 0) - usedSince, asOf: sent, until: now.Add(cmp.Or(reset, unstatedReset))}
}
