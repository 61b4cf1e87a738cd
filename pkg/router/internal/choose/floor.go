package choose

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/quality"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

const (
	// holdingCost is the reward that the reference's price counts for while the floor moves nothing.
	// It ranks the fallbacks and a trial's contestants, and is where a budget's pacing starts from.
	holdingCost = 0.05
	// bidTolerance is how far in estimated reward a bidder may be from the choice at list price. One
	// that is worse would break the floor. One that is better would be paid for quality beyond it.
	bidTolerance = 0.02
)

// floor is keep_quality's part in one decision. Nothing in it depends on a bid.
type floor struct {
	on         bool
	reference  int
	holds      bool    // the request stays with the reference, if that can serve it
	budgetWins bool    // the budget has set the floor aside
	own        int     // the choice at list price
	bidRisk    float64 // the most estimated reward that the auction could lose against that
}

// weighCosts turns each provider's cost into units of reward.
func (q *query) weighCosts(rng *rand.Rand) {
	q.valueUSD, q.pacing = q.pool.ValueUSD, q.state.Budget.CostWeight
	if q.pool.List.KeepProvider != "" {
		q.setFloor(rng)
	}
	for i := range q.offers {
		q.offers[i].Cost = q.candidates[i].meanUSD * q.pacing / q.valueUSD
	}
}

func (q *query) setFloor(rng *rand.Rand) {
	// The later digits of the arm's draw tell nothing of the arm, and keep a conversation on its side of the mix.
	_, draw := math.Modf(1024 * q.armDraw(rng))
	weight := quality.Solve(q.state.Stored.GetQuality(), q.pool.List).Weight(draw)
	q.floor = floor{on: true, reference: q.pool.List.Index(q.pool.List.KeepProvider), holds: weight == 0, budgetWins: quality.BudgetWins(q.pacing)}
	if q.floor.holds || q.floor.budgetWins {
		const nanodollar = 1e-9
		weight = max(weight, holdingCost/max(q.candidates[q.floor.reference].costUSD, nanodollar))
	}
	q.valueUSD = 1 / weight
	if !q.floor.budgetWins {
		q.pacing = 1
	}
}

// decideAboveFloor runs the mechanism among the providers that the floor admits. Who they are is
// settled at list prices, so the auction among them stays truthful, and the floor holds at any bids.
func (q *query) decideAboveFloor(query mech.Query, rng *rand.Rand) mech.Outcome {
	f, stored := &q.floor, q.state.Stored.GetQuality()
	defer q.readmit()
	if !f.budgetWins {
		q.barUnlessAll(func(i int) bool { return f.holds && i != f.reference })
		q.barUnlessAll(func(i int) bool { return i != f.reference && !quality.Proven(stored, q.pool.Providers[i].Listing) })
	}
	mode := query.Mode
	query.Mode = mech.ListPrice
	out := q.decideWithMargins(query, rng)
	f.own, f.bidRisk = out.Winner, 0
	if mode == mech.ListPrice || !q.pool.HasBidders() {
		return out
	}
	assured := func(i int) float64 { return q.offers[i].Value - q.margin(i, f.reference) }
	q.barUnlessAll(func(i int) bool { return math.Abs(assured(i)-assured(f.own)) > bidTolerance })
	query.Mode = mech.Exploit
	if out = q.decideWithMargins(query, rng); out.Step == mech.Auctioned {
		f.bidRisk = assured(f.own) - q.least(assured)
	}
	return out
}

// decideWithMargins counts each provider's uncertainty against it. The scores show that as a negative width.
func (q *query) decideWithMargins(query mech.Query, rng *rand.Rand) mech.Outcome {
	query.Offers = slices.Clone(q.offers)
	for i := range query.Offers {
		query.Offers[i].Penalty += q.margin(i, q.floor.reference)
	}
	out := q.pool.Rules.Decide(query, rng)
	for i := range out.Scores {
		out.Scores[i].Width -= q.margin(i, q.floor.reference)
	}
	return out
}

func (q *query) margin(i, reference int) float64 {
	if i == reference {
		return 0
	}
	return quality.Margin(q.offers[i].Deviation)
}

// recordMargins serves a pool with only a baseline too, so that it can tell what keep_quality would cost.
func (q *query) recordMargins(d *record.Decision) {
	if reference := q.pool.List.Index(quality.Reference(q.pool.List)); reference != mech.Nobody {
		for i := range q.offers {
			q.setFigure(&d.Margins, i, q.margin(i, reference))
		}
	}
}

// barUnlessAll keeps the offers that match from winning, if that leaves one. They may still be
// fallbacks and contestants.
func (q *query) barUnlessAll(matches func(i int) bool) {
	spared := false
	for i := range q.offers {
		spared = spared || !q.offers[i].Excluded && !matches(i)
	}
	for i := range q.offers {
		if spared && !q.offers[i].Excluded && matches(i) {
			q.offers[i].Excluded, q.candidates[i].barred = true, true
		}
	}
}

func (q *query) readmit() {
	for i := range q.offers {
		if q.candidates[i].barred {
			q.offers[i].Excluded, q.candidates[i].barred = false, false
		}
	}
}

// dueLearning returns the provider that gets this request so that the floor can learn, or Nobody.
// Graded trials do that better, and a conversation is never moved for it.
func (q *query) dueLearning(rng *rand.Rand) int {
	f := q.floor
	if !f.on || f.budgetWins || q.pool.Trials.Share > 0 && q.pool.Trials.Judged() || q.state.Session.Provider != "" || q.request.Packed == nil {
		return mech.Nobody
	}
	draw := rng.Float64()
	if draw >= quality.MostLearningShare {
		return mech.Nobody
	}
	// The reference and the best rival take turns. Auctions teach nothing, so with bidders the choice has one too.
	required := []int{f.own}
	if f.own != f.reference && !q.offers[f.reference].Excluded {
		required = append(required, f.reference)
	}
	options := mech.Contestants(q.offers, required, len(required)+1, rng)
	if !q.pool.HasBidders() || f.holds {
		options = options[1:]
	}
	if len(options) == 0 {
		return mech.Nobody
	}
	tried := options[rng.IntN(len(options))]
	if draw >= quality.LearningShare(q.state.Stored.GetQuality(), q.pool.List, q.pool.Providers[tried].Listing) {
		return mech.Nobody
	}
	return tried
}
