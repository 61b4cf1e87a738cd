// Package choose makes one decision. It is a pure function of a pool, a snapshot, a request and a
// source of chance: it has no clock or lock, and changes nothing.
package choose

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/budget"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/health"
	"github.com/routerd/routerd/pkg/router/internal/latency"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/promptcache"
	"github.com/routerd/routerd/pkg/router/internal/ratelimit"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/session"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Request is a checked RouteRequest with its features.
type Request struct {
	*routerdv1.RouteRequest
	Tokens   int // of input, stated or estimated
	Features []float64
	// Packed is the stored form of Features. It is nil if the embedder failed: they are then good
	// enough to route on, but not to learn from.
	Packed []byte
	Span   []byte // as decision.PackSpan gives it
}

// Snapshot is a pool's runtime state at one moment. Its slices follow the order of the providers.
type Snapshot struct {
	Now        time.Time
	Query      int64 // how many decisions the pool has made
	Model      *mech.Model
	Secret     []byte       // seeds the draws that must outlast a restart
	Stored     *record.Pool // as of the latest commit; nil before the first
	Counters   []Counters
	Health     health.States
	Latency    []latency.Estimate // nil unless the request prices time, or asks to explain
	Room       ratelimit.Room
	Budget     budget.Balance
	SessionKey uint64
	Session    session.Session
	Cache      *promptcache.Model
}

// Counters are what has been counted of one provider.
type Counters struct {
	Stored *record.Provider // may be nil
	// Attempts counts its tries, and Answered those up to the latest that has a reward.
	Attempts, Answered int64
}

// query is the working state of one call of Choose.
type query struct {
	pool       *pool.Pool
	state      *Snapshot
	request    *Request
	offers     []mech.Offer // one for each provider
	candidates []candidate  // likewise
	terms      money.Terms

	// A reward of 1 is worth valueUSD, and the budget multiplies the weight of cost by pacing.
	valueUSD, pacing float64
	floor            floor

	drawn         float64 // by armDraw; 0 until then
	keptDraw      float32 // as in record.Turn
	countsOnCache bool    // some provider is expected to use its cache
}

// candidate is what the router knows of a provider beyond its offer.
type candidate struct {
	costUSD    float64 // expected, at list price
	worstUSD   float64 // the most that it could be paid
	meanUSD    float64 // over this turn and those likely to follow
	exclusion  routerdv1.Exclusion
	barred     bool // by the floor, while the mechanism runs
	cacheState record.CacheState

	seconds                     float64 // expected; 0 if unknown
	failurePenalty, timePenalty float64 // parts of the offer's Penalty
	waived                      float64 // of those, for a health check
}

// queries saves a third of what a Route would allocate. Each is empty but for the room in its slices.
var queries = sync.Pool{New: func() any { return new(query) }}

// Choose returns the decision, but for its id. An error carries a gRPC status.
func Choose(p *pool.Pool, s *Snapshot, req *Request, rng *rand.Rand) (decision.Decision, error) {
	q := queries.Get().(*query)
	defer func() {
		*q = query{offers: q.offers[:0], candidates: q.candidates[:0]}
		queries.Put(q)
	}()
	q.pool, q.state, q.request = p, s, req
	q.offers = append(q.offers, make([]mech.Offer, len(p.Providers))...)
	q.candidates = append(q.candidates, make([]candidate, len(p.Providers))...)

	q.estimate()
	q.discountFailedChecks()
	q.weighCosts(rng)
	overBudget, err := q.filter()
	if err != nil {
		if q.shadowed() == mech.Nobody {
			return decision.Decision{}, err
		}
		q.leaveOnly(q.shadowed())
	}
	q.addPenalties()
	trial := q.drawTrial(overBudget, rng)
	c := q.keep(q.pick(overBudget, q.mode(trial), rng))
	d := q.record(c)
	d.Grading = q.grading(c, trial, rng)
	return d, nil
}
