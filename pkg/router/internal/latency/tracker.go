// Package latency learns how long each of a pool's providers takes to answer. Its state is in memory
// only, and it is told the time.
package latency

import (
	"cmp"
	"sync"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// staleAfter is the age of a decision beyond which its speed says nothing about the present.
	staleAfter = 30 * time.Minute

	// A provider that is passed over is due a recheck after recheckAfter, or after a number of requests:
	// an eighth of those since its speed last changed, within these bounds. So the end of a slow spell
	// is seen soon, and a provider that is always slow is seldom tried.
	recheckAfter       = 30 * time.Second
	minRecheckRequests = 20
	maxRecheckRequests = 1000
)

// Tracker follows the speed of one pool's providers. It is safe for concurrent use, and its zero value is ready.
type Tracker struct {
	mu        sync.Mutex
	requests  int64
	providers map[string]*provider
}

type provider struct {
	speed
	calledAt    time.Time
	called      int64 // the pool's count of requests at its latest call
	changed     int64 // and when its speed last changed
	unconfirmed bool
}

// Sent counts the call to a decision's winner.
func (t *Tracker) Sent(d decision.Decision) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.requests++
	t.noteCall(d)
}

// StartCheck notes a call that checks a provider's speed, so that no second one is sent before it is Sent.
func (t *Tracker) StartCheck(d decision.Decision) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.noteCall(d)
}

func (t *Tracker) noteCall(d decision.Decision) {
	p := record.EnsureEntry(&t.providers, d.WinnerID())
	p.called, p.calledAt, p.unconfirmed = t.requests, d.Decided(), false
}

// Record learns from a feedback event that counted. Of the failures, only a time-out says how long an answer takes.
func (t *Tracker) Record(u decision.Update) {
	var s sample
	switch e := u.Event; {
	case e.GetOutcome() == routerdv1.Outcome_OUTCOME_TIMEOUT:
		s = sample{seconds: cmp.Or(e.GetWaitedSeconds(), e.GetLatencySeconds()), unfinished: true}
	case !decision.IsFailure(e.GetOutcome()) && !u.Decision.Failed():
		s = sample{seconds: e.GetLatencySeconds(), firstTokenSeconds: e.GetFirstTokenSeconds(), tokens: float64(u.Decision.Usage().GetOutputTokens())}
	}
	if s.seconds == 0 && s.firstTokenSeconds == 0 || u.Time.Sub(u.Decision.Decided()) > staleAfter {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	p := record.EnsureEntry(&t.providers, u.Provider)
	if p.learn(s, u.Time) {
		p.changed = t.requests
	}
	p.unconfirmed = p.outlier < 0
}

// Estimates returns the speed of each provider in a price list.
func (t *Tracker) Estimates(list *record.PriceList, now time.Time) []Estimate {
	estimates := make([]Estimate, len(list.Providers))
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, listing := range list.Providers {
		p, e := record.EnsureEntry(&t.providers, listing.Id), &estimates[i]
		*e = p.estimate()
		interval := min(max((t.requests-p.changed)/8, minRecheckRequests), maxRecheckRequests)
		e.Staleness, e.Unconfirmed = float64(t.requests-p.called)/float64(interval), p.unconfirmed || p.calledAt.IsZero()
		if now.Sub(p.calledAt) >= recheckAfter {
			e.Staleness++
		}
	}
	return estimates
}

// Status returns a provider's present speed, or nil if none of its calls has been timed.
func (t *Tracker) Status(provider string) *routerdv1.Latency {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.providers[provider]
	if p == nil || p.samples == 0 && p.firstToken == 0 {
		return nil
	}
	return &routerdv1.Latency{Samples: p.samples, Seconds: p.line.at(p.usualTokens), FirstTokenSeconds: p.firstToken}
}
