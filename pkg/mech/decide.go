package mech

import (
	"cmp"
	"math/rand/v2"
)

// Policy says which queries are learned from, and so in what sense truth is best.
type Policy string

const (
	// Monotone learns only from queries whose winner no bid could have changed.
	Monotone Policy = "monotone"
	// LinUCB learns from every query.
	LinUCB Policy = "linucb"
	// Paper is the paper's TRCM-UCB_OPT as printed.
	Paper Policy = "paper"
)

// Payment says what a winning bidder is paid.
type Payment string

const (
	// Resampled allocates on randomly raised bids, and pays the bid plus a rebate when it was raised.
	Resampled Payment = "resampled"
	// Critical pays the highest bid that would still have won.
	Critical Payment = "critical"
)

// Rules are a pool's mechanism.
type Rules struct {
	Policy  Policy
	Payment Payment // Paper always resamples
	Mu      float64 // the chance that a bid is resampled, above 0 and below 1
	Reserve bool    // makes nobody a rival that scores 0
	Horizon int64   // Paper's T
}

// Offer is one provider's part in a query.
type Offer struct {
	Provider string
	Model    string // as in its samples
	Estimate
	Cost     float64 // expected, at list price
	Penalty  float64 // any further cost, which no bid scales: of failures, of waiting
	Prior    *Prior  // nil for a posted price
	Bid      float64
	Excluded bool // it is scored, but may not win; this must not depend on a bid
	// Incumbent marks the provider that holds the conversation. Little is explored against it,
	// and otherwise it is left only for a rival that is better beyond doubt.
	Incumbent bool
	// Attempts counts its tries (see [Outcome]), and Answered those up to the latest that got a reward.
	// The further they are apart, the less it is tried.
	Attempts, Answered int64
	// Draw, uniform from 0 to 1, is Paper's one draw for the whole horizon.
	Draw float64
}

// Merit is what the offer is expected to be worth at list price.
func (o *Offer) Merit() float64 { return o.Value - o.Penalty - o.Cost }

func (o *Offer) model() string { return cmp.Or(o.Model, o.Provider) }

// Mode says how far a decision may depart from the best estimate. Paper ignores it.
type Mode int

const (
	// Explore gives up a little on this query, to learn for later ones.
	Explore Mode = iota
	// Exploit takes the best estimate at the bids, for a pool that learns by other means.
	Exploit
	// ListPrice takes the best estimate at list price. It reads no bid, so it may be learned from.
	ListPrice
)

// Query is everything that a decision depends on, but for chance.
type Query struct {
	Number int64   // from 0
	Offers []Offer // the earlier wins a tie
	Mode   Mode
	// Model and Features are read by Paper only, which keeps estimates of its own.
	Model    *Model
	Features []float64
}

// Nobody is the winner when the reserve is not met, or every offer is excluded.
const Nobody = -1

// Step says how a winner was found.
type Step int

const (
	// Posted is the best score, at list price.
	Posted Step = iota
	// Explored is a provider tried in order to learn, at list price.
	Explored
	// Auctioned is the best score at the bids.
	Auctioned
)

// Outcome is a decision.
type Outcome struct {
	Winner     int // an index of the offers, or Nobody
	Step       Step
	Teach      bool    // whether its reward and usage may become samples
	Try        bool    // whether it won in order to be learned about, and not as the best estimate
	PaperStage int     // for its Sample
	Share      float64 // of list price, that the winner is paid
	Rebate     float64 // the part of Share that is a rebate
	Scores     []Score // one for each offer
}

// Score is an offer's standing: Total = Value + Width - Penalty - ψ(Bid)·Cost.
type Score struct {
	Value, Width float64
	Bid          float64 // after resampling; 1 outside an auction
	Total        float64
}

// Decide chooses a query's winner and its payment. Give each query a generator of its own that
// bidders cannot predict: how many numbers are drawn from it is not fixed.
func (r Rules) Decide(q Query, rng *rand.Rand) Outcome {
	if r.Policy == Paper {
		return r.decideAsPrinted(q)
	}
	out := Outcome{Share: 1, Scores: listScores(q.Offers)}
	favourite := r.best(q.Offers, out.Scores)
	if q.Mode == ListPrice {
		return out.posted(favourite, favourite)
	}
	plain := out.Scores

	// No bid is read before the auction. That is all that makes Monotone monotone.
	if q.explores(rng) {
		var recheck int
		if out.Scores, recheck = q.explore(plain, favourite, rng); recheck != Nobody {
			return out.posted(recheck, favourite)
		}
	}
	if winner, settled := r.uncontested(q.Offers, out.Scores); settled {
		return out.posted(winner, favourite)
	}
	if r.Policy == Monotone {
		if q.Mode == Explore && rng.Float64() < r.learnShare(q, favourite, r.best(q.Offers, out.Scores) != favourite) {
			// The reserve is waived, or providers that meet it only by bidding would never be learned about.
			return out.posted(highest(q.Offers, out.Scores), favourite)
		}
		out.Scores = plain // nothing is learned from its auctions, so uncertainty earns no bonus
	}
	r.auction(q.Offers, &out, rng)
	if r.Policy == LinUCB && out.Winner != Nobody {
		for i := range plain { // without a bonus, at the same bids
			plain[i].Total = q.Offers[i].total(plain[i], out.Scores[i].Bid)
		}
		out.Teach, out.Try = true, out.Winner != r.best(q.Offers, plain)
	}
	return out
}

// posted gives the query to a winner that was found without reading a bid.
func (out Outcome) posted(winner, favourite int) Outcome {
	out.Winner, out.Teach = winner, winner != Nobody
	if winner != favourite && winner != Nobody {
		out.Step, out.Try = Explored, true
	}
	return out
}

// WorstShare returns the most that a provider can be paid, as a share of list price, whatever it bids.
func (r Rules) WorstShare(prior *Prior) float64 {
	if prior == nil || r.Payment == Critical && r.Policy != Paper {
		return 1
	}
	return prior.floor + (1-prior.floor)/r.Mu
}

// best returns the highest offer, if it meets the reserve.
func (r Rules) best(offers []Offer, scores []Score) int {
	winner := highest(offers, scores)
	if r.Reserve && winner != Nobody && scores[winner].Total < 0 {
		return Nobody
	}
	return winner
}

// highest returns the offer with the highest total among those that may win.
func highest(offers []Offer, scores []Score) int {
	winner := Nobody
	for i := range offers {
		if !offers[i].Excluded && (winner == Nobody || scores[i].Total > scores[winner].Total) {
			winner = i
		}
	}
	return winner
}

// total returns the offer's score at a bid.
func (o *Offer) total(s Score, bid float64) float64 {
	if o.Prior == nil {
		return s.Value + s.Width - o.Penalty - o.Cost
	}
	return s.Value + s.Width - o.Penalty - o.Prior.VirtualCost(bid)*o.Cost
}

// highestTotal returns the offer's score at the lowest bid that it could make.
func (o *Offer) highestTotal(s Score) float64 {
	if o.Prior == nil {
		return o.total(s, 1)
	}
	return o.total(s, o.Prior.floor)
}
