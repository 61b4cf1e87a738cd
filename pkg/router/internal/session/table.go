package session

import (
	"sync"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/promptcache"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Table holds the conversations most recently active. It is safe for concurrent use, and its zero
// value is empty.
type Table struct {
	mu             sync.Mutex
	byKey, byAlias conversations
	histories      fairCache
}

// conversations are kept in two caches, because most requests are never followed up, and must not
// push out the conversations that are.
type conversations struct{ opened, continued fairCache }

func (c *conversations) get(poolName string, key uint64) (entry, bool) {
	if e, known := c.continued.get(poolName, key); known {
		return e, true
	}
	return c.opened.get(poolName, key)
}

func (c *conversations) record(key uint64, d decision.Decision) {
	if key == 0 {
		return
	}
	e, _ := c.get(d.List.Pool, key)
	into, other := &c.opened, &c.continued
	if e = e.follow(d); e.depth > 0 || e.pinnedAt != 0 {
		into, other = other, into
	}
	other.remove(d.List.Pool, key)
	into.put(d.List.Pool, key, e)
}

// entry is the latest turn of a conversation or a history.
type entry struct {
	provider string
	at       moment
	chosenAt moment // the turn at which the provider was last chosen, or seen to serve
	pinnedAt int64  // the time of the latest pinned turn
	lifetime time.Duration
	tokens   int32
	depth    int32
	openings int32
	draw     float32
	failed   bool
	answer   bool // the history ends with one answer, so later turns leave it as it is
}

// moment orders a pool's decisions.
type moment struct{ time, query int64 }

func (m moment) after(other moment) bool {
	return m.time > other.time || m.time == other.time && m.query > other.query
}

// find goes by the narrowest key that is known.
func (t *Table) find(poolName string, key uint64, traits *routerdv1.Traits) (entry, bool) {
	history := record.NameKey(traits.GetHeldHistory())
	if key == 0 && history == 0 {
		return entry{}, false
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if e, known := t.histories.get(poolName, history); known {
		return e, true
	}
	e, known := t.byKey.get(poolName, key)
	if traits.GetPinned() && (!known || !traits.GetSessionInferred()) {
		if aliased, found := t.byAlias.get(poolName, AliasKey(key, traits)); found {
			return aliased, true
		}
	}
	return e, known
}

// Record takes a decision when it is made, and again with each report.
func (t *Table) Record(d decision.Decision) {
	poolName, history, response := d.List.Pool, d.Turn.GetHistory(), d.ResponseKey()
	if d.Session == 0 && history == 0 && response == 0 || d.Server() == "" {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if response != 0 && !d.Failed() {
		e := entryOf(d)
		e.answer = true
		t.histories.put(poolName, response, e)
	}
	if e, _ := t.histories.get(poolName, history); history != 0 && !e.answer {
		t.histories.put(poolName, history, e.follow(d))
	}
	t.byKey.record(d.Session, d)
	t.byAlias.record(d.Turn.GetAlias(), d)
}

func entryOf(d decision.Decision) entry {
	at := moment{d.Time, d.Query}
	e := entry{
		provider: d.Server(), at: at, chosenAt: at, lifetime: promptcache.Lifetime(d.CacheSeconds), tokens: d.InputTokens,
		depth: d.Turn.GetDepth(), openings: d.Turn.GetOpenings(), draw: d.Turn.GetDraw(), failed: d.Failed(),
	}
	if d.Reason == routerdv1.Reason_REASON_SHADOW {
		e.provider = d.WinnerID() // without routerd, the gateway's own fallback would not keep the next turn
	}
	if usage := d.Usage(); usage != nil {
		e.tokens = usage.InputTokens + usage.OutputTokens
	} else if d.Failed() && d.CacheState != record.CacheState_CACHE_STATE_FRESH {
		e.tokens = 0
	}
	return e
}

// follow returns the entry after a decision, or after news of one. Without a provider it is to be forgotten.
func (e entry) follow(d decision.Decision) entry {
	next, pin := entryOf(d), d.Turn.GetPin()
	// A pinned turn repeats what was known, so it says nothing new until somebody has answered it.
	repeats := pin == record.Pin_PIN_HELD && d.Usage() == nil && d.Server() == d.WinnerID() && e.provider != ""
	if e.at.after(next.at) {
		// A fallback may be reported after the next turn was pinned to the provider that failed.
		if !e.chosenAt.after(next.at) && !repeats && !d.Failed() {
			e.provider = next.provider
		}
		return e
	}
	if pin == record.Pin_PIN_UNKNOWN && d.Failed() { // the guess may have been wrong
		return entry{}
	}
	if next.pinnedAt = e.pinnedAt; pin == record.Pin_PIN_HELD || pin == record.Pin_PIN_UNKNOWN {
		next.pinnedAt = d.Time
	}
	if repeats {
		next.provider, next.chosenAt = e.provider, e.chosenAt
	}
	return next
}
