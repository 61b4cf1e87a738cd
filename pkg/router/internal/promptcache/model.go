// Package promptcache learns how much of a prompt each provider reads from its cache and writes to
// it, and how long conversations go on. It learns from reported usage, and is told the time.
package promptcache

import (
	"maps"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

const (
	// shortestLifetime is the least for which any provider keeps a prompt.
	shortestLifetime = 5 * time.Minute
	// usualOverlap is the share of a follow-up that repeats the turn before, until that is learned.
	usualOverlap = 0.9
)

// Lifetime returns how long a prompt is sure to be kept, given what its request asked for.
func Lifetime(askedSeconds int32) time.Duration {
	return max(time.Duration(askedSeconds)*time.Second, shortestLifetime)
}

// Model is what has been learned of one pool. Its zero value knows nothing. Change only a Clone of
// one that others can read.
type Model struct {
	providers map[string]provider
	lastCall  int64 // to any provider, in Unix nanoseconds
	// The best that any provider does with the prefixes that conversations share: the others are
	// expected to match it, or a host would have to win traffic to show that it deserves it.
	bestShared [2]ratio

	turns   turnCounts
	timely  ratio // follow-ups that come within the cache's lifetime
	overlap ratio // of a follow-up's tokens, those that repeat the turn before
}

type provider struct {
	lastCall int64
	rates    [2]rates // some cache only when asked, so the requests that ask are counted apart
}

type rates struct {
	shared       ratio // of an opening's tokens, those read from the cache
	fresh, stale ratio // of what a follow-up repeats, the same: within the lifetime, and after it
	written      ratio // of the tokens that were not read, those written
}

func asked(cacheSeconds int32) int { return int(min(max(cacheSeconds, 0), 1)) }

// Clone returns a copy that may be changed.
func (m *Model) Clone() *Model {
	clone := *m
	clone.providers = maps.Clone(m.providers)
	return &clone
}

func (m *Model) set(id string, p provider) {
	if m.providers == nil {
		m.providers = map[string]provider{}
	}
	m.providers[id] = p
}

// AddDecision counts a decision. Call it once for each.
func (m *Model) AddDecision(d decision.Decision) {
	id := d.WinnerID()
	if id == "" {
		return
	}
	p := m.providers[id]
	p.lastCall, m.lastCall = max(p.lastCall, d.Time), max(m.lastCall, d.Time)
	m.set(id, p)
	if d.Turn == nil {
		return
	}
	m.turns.add(int(d.Turn.Depth))
	if d.Turn.Depth > 0 {
		timely := 1.0
		if d.Turn.Stale {
			timely = 0
		}
		m.timely.add(timely, 1, d.Time)
		m.overlap.add(float64(d.Turn.SeenTokens), float64(d.InputTokens), d.Time)
	}
}

// AddUsage learns from a decision's usage, if the winner itself counted it.
func (m *Model) AddUsage(d decision.Decision) {
	usage := d.Usage()
	if usage == nil || usage.Estimated || d.Server() != d.WinnerID() {
		return
	}
	p, ask := m.providers[d.Server()], asked(d.CacheSeconds)
	r, input, cached := &p.rates[ask], float64(usage.InputTokens), float64(usage.CachedInputTokens)
	repeated := min(float64(d.Turn.GetSeenTokens()), input)
	r.written.add(float64(usage.CacheWriteTokens), input-cached, d.Time)
	switch d.CacheState {
	case record.CacheState_CACHE_STATE_SHARED:
		r.shared.add(cached, input, d.Time)
	case record.CacheState_CACHE_STATE_FRESH:
		r.fresh.add(cached, repeated, d.Time)
	case record.CacheState_CACHE_STATE_STALE:
		r.stale.add(cached, repeated, d.Time)
	case record.CacheState_CACHE_STATE_UNSPECIFIED:
	}
	m.set(d.Server(), p)
	if d.CacheState == record.CacheState_CACHE_STATE_SHARED {
		m.bestShared[ask] = m.findBestShared(d.List, ask, d.Time)
	}
}

func (m *Model) findBestShared(list *record.PriceList, ask int, now int64) (best ratio) {
	for _, listing := range list.Providers {
		if r := m.providers[listing.Id].rates[ask].shared; r.or(0, now) > best.or(0, now) {
			best = r
		}
	}
	return best
}
