// Package ratelimit says whether a provider has room for another call, by its configured limits and by
// what its own headers said was left. Its state is in memory only, and it is told the time.
package ratelimit

import (
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Limits are what a provider accepts in any minute. 0 is no limit.
type Limits struct{ Requests, Tokens int64 }

// Rules holds the Limits of the providers that have any, by id.
type Rules map[string]Limits

// Room is how many tokens each provider of a price list can take in its next call, or -1 if it can
// take no call. It is nil if no provider is limited.
type Room []int64

// Fits reports whether the provider at an index can take a call.
func (r Room) Fits(i int, tokens int64) bool { return r == nil || tokens <= r[i] }

// Tracker counts the calls to those of a pool's providers that have limits or have reported a quota.
// It is safe for concurrent use, and its zero value is ready.
type Tracker struct {
	hasQuotas atomic.Bool

	mu        sync.Mutex
	providers map[string]*provider
}

type provider struct {
	window           window
	requests, tokens quota
}

func (p *provider) room(limits Limits, now time.Time) int64 {
	used, room := p.window.lastMinute(now), p.tokens.remaining(now)
	if limits.Requests > 0 && used.requests >= limits.Requests || p.requests.remaining(now) < 1 {
		return -1
	}
	if limits.Tokens > 0 {
		return min(room, limits.Tokens-used.tokens)
	}
	return room
}

func (p *provider) add(at time.Time, tokens int64) {
	p.window.add(at, tokens)
	p.requests.left--
	p.tokens.left -= tokens
}

func (t *Tracker) idle(rules Rules) bool { return len(rules) == 0 && !t.hasQuotas.Load() }

// counted returns a provider whose calls are counted, or nil.
func (t *Tracker) counted(rules Rules, id string) *provider {
	if _, limited := rules[id]; limited {
		return record.EnsureEntry(&t.providers, id)
	}
	return t.providers[id]
}

// Room returns what each provider in a price list can take.
func (t *Tracker) Room(rules Rules, list *record.PriceList, now time.Time) Room {
	if t.idle(rules) {
		return nil
	}
	room := make(Room, len(list.Providers))
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, listing := range list.Providers {
		room[i] = math.MaxInt64
		if p := t.counted(rules, listing.Id); p != nil {
			room[i] = p.room(rules[listing.Id], now)
		}
	}
	return room
}

// Reserve counts the call to a decision's winner. It reports false, and counts nothing, if the call
// fitted the room that was seen, and concurrent ones have since taken that. Seen may be nil.
func (t *Tracker) Reserve(rules Rules, d decision.Decision, seen Room) bool {
	if t.idle(rules) || d.Winner == mech.Nobody {
		return true
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.counted(rules, d.WinnerID())
	if p == nil {
		return true
	}
	// A probe goes all the same: it has been claimed, and no other would be sent.
	fitted := seen != nil && seen.Fits(int(d.Winner), d.ExpectedTokens) && d.Reason != routerdv1.Reason_REASON_PROBE
	if fitted && p.room(rules[d.WinnerID()], d.Decided()) < d.ExpectedTokens {
		return false
	}
	p.add(d.Decided(), d.ExpectedTokens)
	return true
}

// Record takes in a feedback event that counted: a fallback's call, a call's real size, and the quota.
func (t *Tracker) Record(rules Rules, u decision.Update) {
	d, usage, reported := u.Decision, u.Event.GetUsage(), u.Event.GetQuota()
	if reported != nil {
		t.hasQuotas.Store(true)
	} else if t.idle(rules) {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if reported != nil {
		record.EnsureEntry(&t.providers, u.Provider)
	}
	p := t.counted(rules, u.Provider)
	if p == nil {
		return
	}
	sent, tokens := d.Decided(), int64(usage.GetInputTokens())+int64(usage.GetOutputTokens())
	switch measured := usage != nil && !usage.GetEstimated(); {
	case u.Provider != d.WinnerID():
		if sent = u.Time; u.Time.Sub(d.Decided()) < fallbackWithin && (measured || decision.IsFailure(u.Event.GetOutcome())) {
			p.add(sent, tokens)
		}
	case measured:
		p.window.correct(sent, tokens-d.ExpectedTokens)
	}
	if reported != nil {
		since := p.window.since(sent) // the provider had not yet seen these
		p.requests.set(reported.RemainingRequests, since.requests, reported.GetRequestsResetSeconds(), sent, u.Time)
		p.tokens.set(reported.RemainingTokens, since.tokens, reported.GetTokensResetSeconds(), sent, u.Time)
	}
}

// fallbackWithin is the age of a decision beyond which a report of its fallback is a late one, and
// not of a call that has just ended.
const fallbackWithin = 10 * time.Minute
