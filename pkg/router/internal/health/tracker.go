// Package health judges a pool's providers by how their calls end. Its state is in memory only, and
// it is told the time. Three parts answer three questions:
//
//   - Is the provider down? A circuit breaker rests it (breaker.go).
//   - How often does it fail? That rate is priced into its score (rate.go).
//   - Whose fault is a rejection, a hang-up or a short time-out? Its requests are split with its
//     rivals until the outcomes tell (comparison.go).
//
// A call counts as a success until it is reported to have failed, so a gateway need not report successes.
package health

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// Tracker follows the health of one pool's providers. It is safe for concurrent use, and its zero
// value holds every provider healthy.
type Tracker struct {
	troubled atomic.Bool // false only if every provider is healthy

	mu        sync.Mutex
	providers map[string]*provider
	gateways  reporting
}

// State is a provider's health at one moment. The zero State is healthy.
type State struct {
	Cooling  bool
	ProbeDue bool      // its cooldown has run out, and a request should test it
	Until    time.Time // the end of its cooldown
	// FailureRate is the share of its recent calls that failed through its own fault.
	FailureRate float64
	// RecheckShare is the share of requests on which to overlook that rate, so that a recovery is seen.
	RecheckShare float64
	// Suspect asks that half of the requests that it would win go to its rivals.
	Suspect bool
}

// States holds a State for each provider of a price list. It is nil if all are healthy.
type States []State

// Of returns the state of the provider at an index.
func (s States) Of(i int) State {
	if s == nil {
		return State{}
	}
	return s[i]
}

// States returns the state of each provider in a price list.
func (t *Tracker) States(rules Rules, list *record.PriceList, now time.Time) States {
	if !t.troubled.Load() {
		return nil
	}
	states, troubled := make(States, len(list.Providers)), false
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, listing := range list.Providers {
		if p := t.providers[listing.Id]; p != nil && p.troubled() {
			p.advance(now, t.gateways, rules)
			states[i], troubled = p.state(now, rules), true
		}
	}
	t.troubled.Store(troubled)
	return states
}

// StartProbe reports false if no probe is due, as when a concurrent request has taken it.
func (t *Tracker) StartProbe(rules Rules, provider string, now time.Time) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return record.EnsureEntry(&t.providers, provider).breaker.startProbe(now, rules)
}

// Sent counts the call to a decision's winner. It must come before any feedback on that decision.
func (t *Tracker) Sent(d decision.Decision) {
	c := callOf(d, d.WinnerID())
	t.mu.Lock()
	defer t.mu.Unlock()
	record.EnsureEntry(&t.providers, c.provider).sent()
	if comparison := t.comparisonOf(c); comparison != nil {
		comparison.sent(c)
	}
}

// Record takes in a feedback event that counted.
func (t *Tracker) Record(rules Rules, u decision.Update) {
	r, relevant := reportOf(u, rules)
	if !relevant {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	now, p := u.Time, record.EnsureEntry(&t.providers, r.provider)
	t.gateways.record(r, now)
	if comparison := t.comparisonOf(r.call); comparison != nil && !r.fallback {
		comparison.record(r.call, r.verdict)
	}
	p.advance(now, t.gateways, rules)
	if r.fallback && !r.indirect {
		p.sent()
	}
	switch r.verdict {
	case served:
		p.succeed(r)
		if winner := t.providers[u.Decision.WinnerID()]; r.fallback && winner != nil && winner.confirmTimeout(r.decided, now, rules) {
			t.troubled.Store(true)
		}
	case failed:
		p.fail(r, now, t.gateways, rules)
	case unclear:
		p.failUnclearly(r, now, t.gateways, rules)
	case uncalled:
		p.breaker.cancelProbe(r.decided)
	}
	if p.troubled() {
		t.troubled.Store(true)
	}
}

// comparisonOf returns the comparison under way that a call is part of, or nil.
func (t *Tracker) comparisonOf(c call) *comparison {
	if suspect := t.providers[c.suspect]; suspect != nil {
		return suspect.comparison
	}
	return nil
}
