package router

import (
	"maps"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// change is one transaction's work. It touches only the store: memory follows after the commit,
// so a failed commit leaves nothing half done.
type change struct {
	reader
	courtesy
	origin   uint64
	now      time.Time     // the time of the batch in hand
	maxAge   time.Duration // its sender's retention
	progress *record.Progress
	pools    map[string]*record.Pool
	ledger   map[ledgerKey]*routerdv1.Totals

	// Kept from one decision to the next.
	newest         []byte
	expectationsOf *record.Roster
	expectations   []*record.Expectation

	lessons []lesson
	news    []news
	foreign []decision // new, from other replicas
	ownUpTo []byte     // the id of this run's latest decision in the batches
}

// news is a feedback event that counted, for health and sessions to hear of.
type news struct {
	decision
	event *routerdv1.FeedbackEvent
	time  time.Time
}

// apply commits what work changes, learns from it and publishes the result to Route.
func (r *Router) apply(work func(*change)) error {
	r.applying.Lock()
	defer r.applying.Unlock()
	var c *change
	checkpointing := false
	err := r.store.Update(func(tx *state.Tx) error {
		// A commit that failed while syncing may have reached the file all the same.
		if stored, _ := get[record.Progress](tx, state.Meta, progressKey); stored.Commits != r.mirror.progress.Commits {
			tx.Fail(r.load(tx))
		}
		if checkpointing = r.mirror.journal >= checkpointLessons; checkpointing {
			r.mirror.checkpoint(tx)
		}
		c = &change{
			reader: newReader(tx), origin: r.origin, progress: proto.CloneOf(r.mirror.progress), newest: newestID(tx, r.mirror.progress),
			pools: map[string]*record.Pool{}, ledger: map[ledgerKey]*routerdv1.Totals{},
		}
		work(c)
		c.save()
		c.giveWay()
		return nil
	})
	if err != nil {
		return err
	}
	if checkpointing {
		r.mirror.checkpointed()
	}
	r.publish(c)
	return nil
}

func (c *change) applyBatch(batch *record.Batch) []result {
	c.now, c.maxAge = time.Unix(0, batch.Time), time.Duration(batch.MaxAge)
	for _, roster := range batch.Rosters {
		if _, known := c.tx.Get(state.Rosters, numberKey(roster.Id)); !known {
			put(c.tx, state.Rosters, numberKey(roster.Id), roster)
		}
		c.rosters[roster.Id] = roster
	}
	for _, stored := range batch.Decisions {
		c.giveWay()
		d := decision{stored, c.roster(stored.Roster)}
		added := c.addDecision(d)
		if batch.Origin == c.origin {
			c.ownUpTo = d.Id
		} else if added {
			c.foreign = append(c.foreign, d)
		}
	}
	c.expire(batch)
	results := make([]result, len(batch.Events))
	for i, event := range batch.Events {
		c.giveWay()
		switch kind := event.Kind.(type) {
		case *record.Event_Feedback:
			results[i] = c.addFeedback(kind.Feedback)
		case *record.Event_Observation:
			c.addObservation(kind.Observation)
		case *record.Event_Bid:
			ensureEntry(&c.pool(kind.Bid.Pool).Providers, kind.Bid.Provider).Bid = &kind.Bid.Bid
		}
	}
	return results
}

// pool returns this change's own copy of a pool's record.
func (c *change) pool(name string) *record.Pool {
	pool := c.pools[name]
	if pool == nil {
		c.giveWay()
		pool, _ = get[record.Pool](c.tx, state.Pools, []byte(name))
		c.pools[name] = pool
	}
	return pool
}

func (c *change) save() {
	for name, pool := range c.pools {
		maps.DeleteFunc(pool.Holds, func(until, amount int64) bool { return until <= c.now.Unix() || amount <= 0 })
		put(c.tx, state.Pools, []byte(name), pool)
		c.giveWay()
	}
	for key, totals := range c.ledger {
		put(c.tx, state.Ledger, key.bytes(), totals)
	}
	for _, l := range c.lessons {
		put(c.tx, state.Lessons, numberKey(c.progress.Lessons), l.Lesson)
		c.progress.Lessons++
	}
	c.progress.Commits++
	put(c.tx, state.Meta, progressKey, c.progress)
}

// publish brings memory up to a committed change.
func (r *Router) publish(c *change) {
	r.mirror.progress = c.progress
	models := map[space]*mech.Model{}
	for _, l := range c.lessons {
		c.giveWay()
		r.mirror.learn(l)
		models[spaceOf(l.roster)] = nil
	}
	for s := range models {
		models[s] = r.mirror.model(s)
	}
	for _, d := range c.foreign {
		r.sessions.remember(d)
	}
	for _, n := range c.news {
		r.sessions.remember(n.decision)
	}
	pools := r.settings.Load().pools

	r.mu.Lock()
	defer r.mu.Unlock()
	maps.Copy(r.models, models)
	r.secret = c.progress.Secret
	for name, stored := range c.pools {
		r.livePool(name).stored = stored
	}
	r.release(c.ownUpTo)
	for _, n := range c.news {
		if p := pools[n.roster.Pool]; p != nil {
			r.livePool(p.name).provider(n.subject()).health.hear(n, p.health)
		}
	}
}

// subject returns the provider that the event speaks of.
func (n news) subject() string {
	switch {
	case n.event.Provider != "":
		return n.event.Provider
	case isFailure(n.event.Outcome):
		return n.providerID(n.Winner)
	default:
		return n.server()
	}
}
