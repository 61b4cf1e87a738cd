package promptcache

import "github.com/routerd/routerd/pkg/router/internal/record"

// Call is a request, as far as a cache is concerned.
type Call struct {
	Time         int64 // in Unix nanoseconds
	Input        float64
	CacheSeconds int32 // that it asks for

	// Of its conversation, if it follows up on one.
	Depth  int
	Holder string  // the provider of the last turn
	Seen   float64 // tokens, by the holder
	Stale  bool    // the last turn is older than the cache's lifetime
}

// Use is the tokens of one call that are expected to be read from a cache, and written to it.
type Use struct{ Read, Written float64 }

// Forecast is what a provider's cache would do for a call.
type Forecast struct {
	State record.CacheState
	Now   Use
	// Warm is Now, but for a provider that has been left idle: it is what the calls after the first would get.
	Warm Use
	// Later is a later turn of the same size, if the conversation stays with the provider.
	Later Use
}

// Forecast returns the zero Uses for a call that no cache is expected to touch.
func (m *Model) Forecast(providerID string, c Call) Forecast {
	p, ask := m.providers[providerID], asked(c.CacheSeconds)
	r, best := &p.rates[ask], m.bestShared[ask]
	written := r.written.or(float64(ask), c.Time)
	use := func(read float64) Use { return Use{read, (c.Input - read) * written} }

	shared := c.Input * r.shared.or(best.or(0, best.time), c.Time)
	if c.Depth > 0 && best.calls > 0 { // a conversation grows, and the prefix that it shares with others does not
		shared = min(shared, best.part/best.calls)
	}
	fresh, stale, timely := r.fresh.or(1, c.Time), r.stale.or(0, c.Time), m.timely.or(1, c.Time)
	later := c.Input * m.overlap.or(usualOverlap, c.Time) * (timely*fresh + (1-timely)*stale)
	f := Forecast{Now: use(shared), Warm: use(shared), Later: use(max(later, shared))}

	since := c.Time - int64(Lifetime(c.CacheSeconds))
	switch {
	case c.Depth > 0 && c.Holder == providerID:
		rate := fresh
		if f.State = record.CacheState_CACHE_STATE_FRESH; c.Stale {
			f.State, rate = record.CacheState_CACHE_STATE_STALE, stale
		}
		f.Now = use(max(rate*min(c.Seen, c.Input), shared))
		f.Warm = f.Now
	case p.lastCall < since && (m.lastCall >= since || m.lastCall == 0):
		// It has had none of the pool's recent calls, so a miss says nothing against it.
		f.Now = use(0)
	case c.Depth == 0:
		f.State = record.CacheState_CACHE_STATE_SHARED
	}
	return f
}

// TurnsAhead returns how many turns are expected to follow one at this depth.
func (m *Model) TurnsAhead(depth int) float64 { return m.turns.ahead(depth) }
