package ratelimit

import (
	"math/rand/v2"
	"testing"
	"time"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func TestTheWindowAgreesWithAListOfCalls(t *testing.T) {
	var w window
	var calls []entry
	rng, now := rand.New(rand.NewPCG(1, 1)), noon
	for range 1000 {
		now = now.Add(resolution * time.Duration(rng.IntN(100)))
		calls = append(calls, entry{now, amount{1, rng.Int64N(1000)}})
		w.add(now, calls[len(calls)-1].tokens)

		corrected := &calls[rng.IntN(len(calls))]
		by := rng.Int64N(1000) - corrected.tokens
		corrected.tokens += by
		w.correct(corrected.time, by)

		var want amount
		for _, c := range calls {
			if now.Sub(c.time) < time.Minute {
				want.add(c.requests, c.tokens)
			}
		}
		if got := w.lastMinute(now); got != want {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

func TestAClockThatIsSetBackDoesNotHoldALimitShut(t *testing.T) {
	var p provider
	future := noon.Add(24 * time.Hour)
	p.add(future, 1)
	p.requests.set(new(int64(0)), 0, 60, future, future)
	if p.room(Limits{Requests: 1}, future) >= 0 || p.room(Limits{Requests: 1}, noon) < 0 {
		t.Error("want no room before the correction, and room after it")
	}
}
