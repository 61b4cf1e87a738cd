package router

import (
	"bytes"
	"slices"
	"sort"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// livePool is what changes about a pool: what is stored, plus what this run has decided since.
// Router.mu guards it.
type livePool struct {
	stored    *record.Pool // never changed in place
	holds     holdSum      // of stored.Holds
	decisions int64        // not yet stored
	held      int64        // by the decisions not yet stored, in billionths of a dollar
	providers map[string]*liveProvider
	seating   seating
}

// seating saves each Route from looking every provider up. It holds until a commit or a reload.
type seating struct {
	pool   *pool
	stored *record.Pool
	space  space  // of the model that serves the pool
	seats  []seat // one for each of the pool's providers; never changed in place
}

type seat struct {
	live               *liveProvider
	stored             *record.Provider
	attempts, answered int64 // stored, in the model's branch
}

func (l *livePool) seat(p *pool) seating {
	if l.seating.pool != p || l.seating.stored != l.stored {
		branch := branchFor(l.stored, p.roster)
		l.seating = seating{p, l.stored, space{p.name, p.roster.Embedder, branch.GetTerms()}, make([]seat, len(p.providers))}
		for i, provider := range p.providers {
			id := provider.Id
			l.seating.seats[i] = seat{l.provider(id), l.stored.GetProviders()[id], branch.GetAttempts()[id], branch.GetAnswered()[id]}
		}
	}
	return l.seating
}

type liveProvider struct {
	attempts int64 // not yet stored
	health   health
	recent   recent
}

func (r *Router) livePool(name string) *livePool {
	if r.live[name] == nil {
		r.live[name] = &livePool{providers: map[string]*liveProvider{}}
	}
	return r.live[name]
}

func (l *livePool) provider(id string) *liveProvider {
	if l.providers[id] == nil {
		l.providers[id] = &liveProvider{}
	}
	return l.providers[id]
}

// view is what a query saw of its pool. Nothing in it changes afterwards.
type view struct {
	stored     *record.Pool
	seats      []seat
	model      *mech.Model
	secret     []byte
	number     int64
	remaining  int64 // of the budget, in billionths of a dollar
	costWeight float64
}

// look gives a query a consistent view of its pool.
func (r *Router) look(q *query) {
	q.offers = append(q.offers[:0], make([]mech.Offer, len(q.providers))...)
	q.candidates = append(q.candidates[:0], make([]candidate, len(q.providers))...)
	r.mu.Lock()
	defer r.mu.Unlock()
	live := r.livePool(q.name)
	seating := live.seat(q.pool)
	q.view = view{
		stored: live.stored, seats: seating.seats, model: r.models[seating.space], secret: r.secret,
		number: live.stored.GetDecisions() + live.decisions, costWeight: 1,
	}
	if q.view.model == nil {
		q.view.model = q.blank
	}
	if q.budget != nil {
		q.view.remaining = q.budget.remaining(live, q.now)
		q.view.costWeight = q.budget.costWeight(live.stored, q.now)
	}
	for i, s := range q.view.seats {
		q.offers[i].Attempts = s.live.attempts
		q.candidates[i].cooling, q.candidates[i].probeDue = s.live.health.state(q.now, q.health)
	}
}

// maxPending bounds the decisions held in memory while nothing can be stored.
const maxPending = 100_000

// pending is the decisions that are made but not yet stored. Router.mu guards it.
type pending struct {
	decisions []decision // in order of id
	lastTime  int64      // in the latest id, so that ids rise even if the clock does not
	dropped   int64
	err       error // why the latest commit failed
}

// admit reserves what the decision needs, gives it an id and queues it for the writer.
// It reports false if what the query saw is no longer there to take.
func (r *Router) admit(q *query, d decision) bool {
	seal := r.currentSeal()
	r.mu.Lock()
	defer r.mu.Unlock()
	live := r.livePool(q.name)
	if fitted := d.HoldNanousd <= q.view.remaining; q.budget != nil && fitted && d.HoldNanousd > q.budget.remaining(live, q.now) {
		return false
	}
	if d.Winner != mech.Nobody {
		winner := q.view.seats[d.Winner].live
		if d.Reason == routerdv1.Reason_REASON_PROBE && !winner.health.startProbe(q.now, q.health) {
			return false
		}
		winner.recent.add(q.now)
	}
	r.pending.lastTime = max(r.pending.lastTime+1, d.Time)
	d.Id = seal.appendReceipt(newID(r.pending.lastTime), d)
	if len(r.pending.decisions) < maxPending {
		if r.pending.decisions = append(r.pending.decisions, d); len(r.pending.decisions) == 1 {
			r.replica.hurry()
		}
	} else {
		r.pending.dropped++
		d.HoldNanousd = 0 // nothing could ever release it
	}
	live.count(d, 1)
	return true
}

// count adds a decision to what is not yet stored, or with a sign of -1 takes it out.
func (l *livePool) count(d decision, sign int64) {
	l.decisions += sign
	l.held += sign * d.HoldNanousd
	if d.teaches() {
		l.provider(d.providerID(d.Winner)).attempts += sign
	}
}

// upTo returns how many pending decisions have an id up to the given one.
func (p *pending) upTo(id []byte) int {
	return sort.Search(len(p.decisions), func(i int) bool { return bytes.Compare(p.decisions[i].Id, id) > 0 })
}

// release forgets the pending decisions up to an id, now that the stored counters include them.
func (r *Router) release(id []byte) {
	n := r.pending.upTo(id)
	for _, d := range r.pending.decisions[:n] {
		r.livePool(d.roster.Pool).count(d, -1)
	}
	r.pending.decisions = slices.Delete(r.pending.decisions, 0, n)
}
