package router

import (
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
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
