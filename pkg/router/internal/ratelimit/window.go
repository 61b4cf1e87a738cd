package ratelimit

import (
	"sort"
	"time"
)

// Calls within resolution of each other share an entry, so a window has at most 6,000.
const resolution = 10 * time.Millisecond

// window is the calls of the last minute. Keeping within a limit in every minute, and not only in
// those of the clock, satisfies a provider that counts in fixed windows or with a token bucket too.
type window struct {
	entries []entry // oldest first
	total   amount
}

type amount struct{ requests, tokens int64 }

type entry struct {
	time time.Time
	amount
}

func (a *amount) add(requests, tokens int64) {
	a.requests, a.tokens = a.requests+requests, a.tokens+tokens
}

// add counts a call. One that is heard of late, from another replica, joins the latest entry.
func (w *window) add(at time.Time, tokens int64) {
	if n := len(w.entries); n == 0 || at.Sub(w.entries[n-1].time) >= resolution {
		w.expire(at)
		w.entries = append(w.entries, entry{time: at})
	}
	w.entries[len(w.entries)-1].add(1, tokens)
	w.total.add(1, tokens)
}

func (w *window) correct(at time.Time, tokens int64) {
	if i := w.after(at) - 1; i >= 0 {
		tokens = max(tokens, -w.entries[i].tokens)
		w.entries[i].add(0, tokens)
		w.total.add(0, tokens)
	}
}

func (w *window) lastMinute(now time.Time) amount {
	if n := len(w.entries); n > 0 && w.entries[n-1].time.Sub(now) > time.Minute {
		*w = window{} // the clock was set back
	}
	w.expire(now)
	return w.total
}

func (w *window) since(at time.Time) (sum amount) {
	for _, e := range w.entries[w.after(at):] {
		sum.add(e.requests, e.tokens)
	}
	return sum
}

// after returns the index of the first entry that is later than a time.
func (w *window) after(at time.Time) int {
	return sort.Search(len(w.entries), func(i int) bool { return w.entries[i].time.After(at) })
}

func (w *window) expire(now time.Time) {
	for len(w.entries) > 0 && now.Sub(w.entries[0].time) >= time.Minute {
		w.total.add(-w.entries[0].requests, -w.entries[0].tokens)
		w.entries = w.entries[1:]
	}
}
