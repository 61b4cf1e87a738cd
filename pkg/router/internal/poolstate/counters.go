package poolstate

import (
	"cmp"
	"sync"
	"time"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/choose"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/models"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// counters adds this run's pending decisions to a pool's stored counts. The two change under one
// lock, so that no decision is counted twice or not at all.
type counters struct {
	mu        sync.Mutex
	stored    *record.Pool // never changed in place
	pending   int64        // decisions not stored
	providers map[string]*providerCounters
	index     providerIndex
}

type providerCounters struct {
	pendingAttempts int64
	recent          recent
}

// providerIndex saves each Route from looking every provider up. It holds until a commit or a reload.
type providerIndex struct {
	pool   *pool.Pool
	branch models.Key
	stored []choose.Counters
	live   []*providerCounters
}

func (c *counters) provider(id string) *providerCounters { return record.EnsureEntry(&c.providers, id) }

// read fills in a snapshot's counts, and returns the branch that serves the pool.
func (c *counters) read(p *pool.Pool, snapshot *choose.Snapshot) models.Key {
	snapshot.Counters = make([]choose.Counters, len(p.Providers))
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.index.pool != p {
		c.reindex(p)
	}
	snapshot.Stored, snapshot.Query = c.stored, c.stored.GetDecisions()+c.pending
	copy(snapshot.Counters, c.index.stored)
	for i, live := range c.index.live {
		snapshot.Counters[i].Attempts += live.pendingAttempts
	}
	return c.index.branch
}

func (c *counters) reindex(p *pool.Pool) {
	branch := c.stored.BranchFor(p.List)
	c.index = providerIndex{p, models.Key{Embedder: p.List.Embedder, Fingerprint: branch.GetFingerprint()}, c.index.stored[:0], c.index.live[:0]}
	for _, listing := range p.List.Providers {
		id := listing.Id
		c.index.live = append(c.index.live, c.provider(id))
		c.index.stored = append(c.index.stored, choose.Counters{
			Stored: c.stored.GetProviders()[id], Attempts: branch.GetTries()[id], Answered: branch.GetAnsweredTry()[id],
		})
	}
}

func (c *counters) add(d decision.Decision) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pending++
	c.addAttempt(d, 1)
	if d.Winner != mech.Nobody {
		c.provider(d.WinnerID()).recent.add(d.Decided())
	}
}

// drop leaves the decision counted, so that queries keep their own numbers, but not as an attempt.
func (c *counters) drop(d decision.Decision) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.addAttempt(d, -1)
}

func (c *counters) addAttempt(d decision.Decision, sign int64) {
	if d.Try > 0 {
		c.provider(d.WinnerID()).pendingAttempts += sign
	}
}

// update returns the record in force.
func (c *counters) update(stored *record.Pool, included []decision.Decision) *record.Pool {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stored, c.index.pool = cmp.Or(stored, c.stored), nil
	c.pending -= int64(len(included))
	for _, d := range included {
		c.addAttempt(d, -1)
	}
	return c.stored
}

func (c *counters) record() *record.Pool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.stored
}

func (c *counters) decisions() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.stored.GetDecisions() + c.pending
}

func (c *counters) recentWins(id string, now time.Time) []int32 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.provider(id).recent.counts(now)
}
