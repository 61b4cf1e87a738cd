package choose

import (
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// record returns the decision as it will be stored, but for its id.
func (q *query) record(c choice) decision.Decision {
	n := len(q.offers)
	figures := make([]float32, 4*n)
	d := &record.Decision{
		Time: q.state.Now.UnixNano(), PriceList: q.pool.List.Id, Query: q.state.Query,
		Winner: int32(c.Winner), Fallbacks: q.fallbacks(c), Reason: c.reason, Share: c.Share, Rebate: c.Rebate,
		Values: figures[:n], Widths: figures[n : 2*n], Scores: figures[2*n : 3*n], CostsUsd: figures[3*n:],
		Exclusions:  make([]routerdv1.Exclusion, n),
		InputTokens: int32(q.request.Tokens), Labels: decision.KeptLabels(q.request.GetLabels()), CostWeight: float32(q.pacing),
		Session: q.state.SessionKey, Arm: c.arm, Shadow: int32(c.shadow), Span: q.request.Span,
		Reference: record.NameKey(q.request.GetReference()), ServiceTier: q.terms.ServiceTier, Region: q.terms.Region,
		Turn: q.turn(c.Winner), CacheSeconds: q.request.GetTraits().GetCacheSeconds(),
		CarriesBids: q.carriesBids(), Suspect: c.suspect, BidRisk: float32(q.floor.bidRisk),
	}
	for i, score := range c.Scores {
		d.Values[i], d.Widths[i], d.Scores[i] = float32(score.Value), float32(score.Width), float32(score.Total)
		d.CostsUsd[i], d.Exclusions[i] = float32(q.candidates[i].costUSD), q.candidates[i].exclusion
	}
	q.recordPenalties(d)
	q.recordMargins(d)
	if c.Winner != mech.Nobody {
		d.CacheState = q.candidates[c.Winner].cacheState
		d.ExpectedTokens = q.expectedTokens(c.Winner)
		d.ExpectedCostUsd = q.candidates[c.Winner].costUSD * c.Share
		if c.Teach && q.request.Packed != nil {
			d.Features, d.PaperStage = q.request.Packed, int32(c.PaperStage)
			if c.Try {
				d.Try = q.offers[c.Winner].Attempts + 1
			}
		}
		q.reserve(d)
	}
	return decision.Decision{Decision: d, List: q.pool.List}
}

// carriesBids reports whether an earlier bid may have shaped this decision.
func (q *query) carriesBids() bool {
	if q.pool.HasBidders() && (q.pool.Rules.Policy != mech.Monotone || q.pool.Budget != nil) {
		return true // and what is learned from it outlasts a change of the configuration
	}
	for i := range q.offers {
		if q.offers[i].Incumbent || q.countsOnCache || q.shapedByCalls(i) {
			return true
		}
	}
	return len(q.offers) > 1 && len(q.request.GetAllow()) == 1 // how a gateway pins a follow-up to an earlier winner
}
