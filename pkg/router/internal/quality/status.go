package quality

import (
	"cmp"
	"slices"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// noticeable is the share of recent decisions from which something is worth reporting.
const noticeable = 0.05

// Recent is what the model expected of a pool's recent requests.
type Recent struct {
	quality *record.Quality
	list    *record.PriceList
	curve   *record.Curve // may be nil
}

// RecentOf takes a record that may be nil.
func RecentOf(q *record.Quality, list *record.PriceList) Recent {
	return Recent{q, list, curveFor(q, list)}
}

// Informed reports whether the estimates of the router's own choices rest on rewards.
func (r Recent) Informed() bool {
	return r.curve.GetDecisions() >= leastDecisions && r.curve.Unproven <= 2*noticeable*r.curve.Decisions
}

// RuledOut returns the share of the requests that the reference could not serve, or 0 if that is slight.
func (r Recent) RuledOut() float64 {
	skipped := r.curve.GetSkipped()
	if all := skipped + r.curve.GetDecisions(); all >= leastDecisions && skipped >= noticeable*all {
		return skipped / all
	}
	return 0
}

// Describe fills in the curve, the present point and each provider's.
func (r Recent) Describe(s *routerdv1.QualityStatus) {
	c := r.curve
	if c.GetDecisions() < 1 {
		return
	}
	s.Present = point{reward: c.Reward / c.Decisions, costUSD: c.CostUsd / c.Decisions}.public()
	s.Providers = map[string]*routerdv1.QualityPoint{}
	for i, listing := range r.list.Providers {
		s.Providers[listing.Id] = alone(c, i).public()
	}
	if len(r.quality.Rewards) == 0 {
		return
	}
	const sameCost = 0.995 // points that are closer than this would be drawn as one
	for _, p := range points(c) {
		if n := len(s.Curve); n == 0 || p.costUSD < sameCost*s.Curve[n-1].CostUsd {
			s.Curve = append(s.Curve, p.public())
		}
	}
	slices.Reverse(s.Curve)
}

func (p point) public() *routerdv1.QualityPoint {
	return &routerdv1.QualityPoint{Reward: p.reward, CostUsd: max(p.costUSD, 0)}
}

// Cost returns what keep_quality would pay for a request at a share, and what its reference costs.
// It reports false until the reference and another provider have had enough rewards.
func (r Recent) Cost(share float64) (usd, referenceUSD float64, known bool) {
	reference := r.list.Index(Reference(r.list))
	rival := func(l *record.Listing) bool { return l.Id != Reference(r.list) && Proven(r.quality, l) }
	if reference == mech.Nobody || !ready(r.quality, r.curve, r.list.Providers[reference]) || !slices.ContainsFunc(r.list.Providers, rival) {
		return 0, 0, false
	}
	return solve(r.quality, r.list, share, 0).costUSD, alone(r.curve, reference).costUSD, true
}

// Keep returns nil for a pool without keep_quality. Pacing is the budget's weight of cost.
func (r Recent) Keep(pacing float64) *routerdv1.KeepQualityStatus {
	if r.list.KeepProvider == "" {
		return nil
	}
	c := r.curve
	s := &routerdv1.KeepQualityStatus{
		Of:         r.list.KeepProvider,
		BudgetWins: BudgetWins(pacing) || c.GetBudgetBound() > noticeable*(c.GetDecisions()+c.GetSkipped()),
	}
	if c.GetDecisions() > 0 {
		s.Moved = c.Moved / c.Decisions
	}
	if setting := Solve(r.quality, r.list); setting.low > 0 || setting.highShare > 0 {
		s.ValueUsd = 1 / cmp.Or(setting.Weight(0.5), setting.high)
	}
	return s
}
