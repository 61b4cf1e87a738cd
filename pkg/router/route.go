package router

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"log/slog"
	"maps"
	"math/rand/v2"
	"sync"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/routerd/routerd/pkg/embed"
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// query is one Route call on its way: embed, look, estimate, filter, choose, admit.
type query struct {
	*pool
	request     *routerdv1.RouteRequest
	now         time.Time
	x           []float64
	packed      []byte
	blind       bool // the embedder failed
	inputTokens int
	sessionKey  uint64
	session     session

	view       view
	offers     []mech.Offer // one for each provider
	candidates []candidate
}

// candidate is what the router knows of a provider beyond its offer.
type candidate struct {
	costUSD   float64 // expected, at list price
	worstUSD  float64 // the most that it could be paid
	exclusion routerdv1.Exclusion
	cooling   bool
	probeDue  bool
}

// Route chooses a provider. It never waits for the disk or the cluster.
func (r *Router) Route(ctx context.Context, req *routerdv1.RouteRequest) (*routerdv1.RouteResponse, error) {
	q, err := r.newQuery(ctx, req)
	if err != nil {
		return nil, err
	}
	defer q.recycle()
	// A concurrent Route can take the last of the budget, or a probe, between looking and
	// admitting. Looking again then sees that, so some call always makes progress.
	for {
		r.look(q)
		q.estimate()
		c, err := q.choose()
		if err != nil {
			return nil, err
		}
		d := q.record(c, trace.SpanContextFromContext(ctx))
		if !r.admit(q, d) {
			continue
		}
		r.sessions.remember(d)
		if r.options.OnRoute != nil {
			r.options.OnRoute(ctx, d.explain)
		}
		return d.response(req.GetExplain()), nil
	}
}

func (r *Router) newQuery(ctx context.Context, req *routerdv1.RouteRequest) (*query, error) {
	p, err := r.pool(ctx, req.GetPool())
	if err != nil {
		return nil, err
	}
	in, err := readContent(req)
	if err == nil {
		err = checkRoute(req)
	}
	if err != nil {
		return nil, invalid("%v", err)
	}
	q := spareQueries.Get().(*query)
	q.pool, q.request, q.inputTokens = p, req, int(req.GetInputTokens())
	q.x, q.packed, err = p.features(ctx, in)
	q.blind = errors.Is(err, embed.ErrUnavailable)
	if err != nil && !q.blind {
		return nil, invalid("%v", err)
	}
	if q.blind {
		p.embedderWarning.Do(func() { slog.WarnContext(ctx, "routing without the embedder", "pool", p.name, "error", err) })
	}
	if q.inputTokens == 0 {
		q.inputTokens = min(embed.EstimateTokens(in), maxTokens)
	}
	q.now = r.options.Now()
	if id := req.GetSessionId(); id != "" {
		q.sessionKey = sessionKey(p.name, id)
		q.session = r.sessions.find(q.sessionKey, q.now)
	}
	return q, nil
}

// spareQueries are empty but for the room in their slices, which is a third of what a Route would allocate.
var spareQueries = sync.Pool{New: func() any { return new(query) }}

func (q *query) recycle() {
	*q = query{offers: q.offers[:0], candidates: q.candidates[:0]}
	spareQueries.Put(q)
}

// estimate asks the model about every provider, and prices the answers.
func (q *query) estimate() {
	for i, s := range q.view.seats {
		q.offers[i].Provider = q.providers[i].Id
		q.offers[i].Attempts += s.attempts
		q.offers[i].Answered = s.answered
	}
	q.view.model.EstimateAll(q.offers, q.x, func(i int) *float64 { return q.providers[i].quality })
	for i := range q.providers {
		p, offer, c := &q.providers[i], &q.offers[i], &q.candidates[i]
		offer.Incumbent = p.Id == q.session.provider
		if p.prior != nil {
			offer.Prior, offer.Bid = p.prior, p.bid(q.view.seats[i].stored)
			if q.rules.Policy == mech.Paper {
				offer.Draw = q.lastingDraw(p.Id)
			}
		}

		output, worstOutput, cached := offer.OutputTokens, offer.OutputTokens, 0
		if limit := float64(q.request.GetMaxOutputTokens()); limit > 0 {
			output, worstOutput = min(output, limit), limit
		}
		if offer.Incumbent {
			cached = min(q.session.tokens, q.inputTokens)
		}
		c.costUSD = expectedUSD(p.Listing, q.inputTokens, cached, output)
		c.worstUSD = expectedUSD(p.Listing, q.inputTokens, 0, worstOutput) * q.rules.WorstShare(p.prior)
		offer.Cost = c.costUSD * q.view.costWeight / q.valueUSD
	}
}

// secretSource is the runtime's generator: ChaCha8, seeded by the operating system.
type secretSource struct{}

func (secretSource) Uint64() uint64 { return rand.Uint64() }

// generator returns this query's own source of chance.
func (q *query) generator() *rand.Rand {
	if q.seed == nil {
		return rand.New(secretSource{})
	}
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], *q.seed)
	binary.BigEndian.PutUint64(seed[8:], uint64(q.view.number))
	return rand.New(rand.NewChaCha8(seed))
}

// lastingDraw returns a uniform draw that stays the same for a subject, across restarts too.
func (q *query) lastingDraw(subject string) float64 {
	secret := q.view.secret
	if q.seed != nil {
		secret = binary.BigEndian.AppendUint64(nil, *q.seed)
	}
	return unitHash(string(secret) + q.name + "\x00" + subject)
}

// unitHash maps text to a number from 0 up to 1.
func unitHash(text string) float64 {
	sum := sha256.Sum256([]byte(text))
	return float64(binary.BigEndian.Uint64(sum[:])>>11) / (1 << 53)
}

// record returns the decision as it will be stored, but for its id.
func (q *query) record(c choice, span trace.SpanContext) decision {
	n := len(q.providers)
	figures := make([]float32, 4*n)
	d := &record.Decision{
		Time: q.now.UnixNano(), Roster: q.roster.Id, Query: q.view.number,
		Winner: int32(c.Winner), Fallbacks: q.fallbacks(c), Reason: c.reason, Share: c.Share, Rebate: c.Rebate,
		Values: figures[:n], Widths: figures[n : 2*n], Scores: figures[2*n : 3*n], CostsUsd: figures[3*n:],
		Exclusions:  make([]routerdv1.Exclusion, n),
		InputTokens: int32(q.inputTokens), Labels: maps.Clone(q.request.GetLabels()), CostWeight: float32(q.view.costWeight),
		Session: q.sessionKey, Arm: c.arm, Shadow: int32(c.shadow), Span: packSpan(span),
		Carried: n > 1 && len(q.request.GetAllow()) == 1, // how a gateway pins a follow-up to an earlier winner
	}
	for i, score := range c.Scores {
		d.Values[i], d.Widths[i], d.Scores[i] = float32(score.Value), float32(score.Width), float32(score.Total)
		d.CostsUsd[i], d.Exclusions[i] = float32(q.candidates[i].costUSD), q.candidates[i].exclusion
		d.Carried = d.Carried || q.offers[i].Incumbent || q.candidates[i].cooling
	}
	if c.Winner == mech.Nobody {
		return decision{d, q.roster}
	}
	d.ExpectedCostUsd = q.candidates[c.Winner].costUSD * c.Share
	if c.Teach && !q.blind {
		d.Features, d.PaperStage = q.packed, int32(c.PaperStage)
	}
	if q.budget != nil {
		// Just over the cap fits as little as any more would, and keeps the sum of holds in range.
		d.HoldNanousd = min(toNano(min(q.candidates[c.Winner].worstUSD, 2*maxCapUSD)), q.budget.limit+1)
		d.HoldUntil = q.now.Add(q.budget.hold + time.Second - 1).Unix()
	}
	return decision{d, q.roster}
}

func (d decision) response(explain bool) *routerdv1.RouteResponse {
	response := &routerdv1.RouteResponse{
		DecisionId: hex.EncodeToString(d.Id), Provider: d.providerID(d.Winner), Fallbacks: d.fallbackIDs(),
		Reason: d.Reason, ExpectedCostUsd: d.ExpectedCostUsd, Price: d.price(),
	}
	if explain {
		response.Candidates = d.candidates()
	}
	return response
}
