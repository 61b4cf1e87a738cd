package health

import (
	"sync"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// Tracker follows the health of one pool's providers. It is safe for concurrent use, and its zero
// value holds every provider healthy.
type Tracker struct {
	mu       sync.Mutex
	breakers map[string]*breaker // of the providers that have had feedback
}

// State is a provider's health at one moment.
type State struct {
	Cooling  bool
	ProbeDue bool      // its cooldown has run out, and a request should test it
	Until    time.Time // the end of its cooldown
}

// States returns the state of each provider in a price list.
func (t *Tracker) States(rules Rules, list *record.PriceList, now time.Time) []State {
	states := make([]State, len(list.Providers))
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, listing := range list.Providers {
		if b := t.breakers[listing.Id]; b != nil {
			states[i] = b.state(now, rules)
		}
	}
	return states
}

// StartProbe reports false if no probe is due, as when a concurrent request has taken it.
func (t *Tracker) StartProbe(rules Rules, provider string, now time.Time) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	b := t.breakers[provider]
	if b == nil || !b.state(now, rules).ProbeDue {
		return false
	}
	b.probed = now
	return true
}

// Record takes in a feedback event that counted.
func (t *Tracker) Record(rules Rules, u decision.Update) {
	t.mu.Lock()
	defer t.mu.Unlock()
	record.EnsureEntry(&t.breakers, u.Provider).record(u, rules)
}
