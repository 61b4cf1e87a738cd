package mech

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// Nothing in this file reads a bid.

// explore returns the provider whose turn it is, if it is worth a try. The bonus in the scores
// alone would give up for good on a provider that starts unluckily.
//
// Its schedules run on the pool's rewards, not its queries: with sparse feedback each thing
// learned costs many queries, and less of it is worth buying.
func (r Rules) explore(q Query, uncertainties []uncertainty, rng *rand.Rand) int {
	turn := q.turn()
	if turn >= len(q.Offers) || hasIncumbent(q.Offers) {
		return Nobody
	}
	o := &q.Offers[turn]
	if o.Excluded || !uncertainties[turn].underPendingLimit {
		return Nobody
	}
	rival, rewards := math.Inf(-1), 0.0
	for i := range q.Offers {
		rewards += q.Offers[i].samples
		if i != turn && !q.Offers[i].Excluded {
			rival = max(rival, q.Offers[i].Merit())
		}
	}
	// Its cost gets the benefit of the doubt too: it may bid low, or answer more briefly than predicted.
	cost := o.Penalty + (o.Cost-o.maxDiscount()/2)*(1-0.5/math.Sqrt(float64(o.Attempts)+2))
	if best := o.ceiling() - cost; best <= rival || r.Reserve && best < 0 {
		return Nobody // it could never earn its price back
	}
	feedbackStopped := float64(o.Attempts-o.Answered) > 4*math.Sqrt(float64(q.Number)) // ends it if feedback stops
	if !feedbackStopped && o.couldBeBest(rival+cost, uncertainties[turn].level, rewards) || o.underSampled(rewards) || o.dueRecheck(q, rng) {
		return turn
	}
	return Nobody
}

// turns is the length of the round-robin. With bidders, half of the turns after the first stage
// are nobody's, so that exploring among near equals cannot crowd out the auctions.
func (q Query) turns() int {
	if Stage(q.Number) > 1 && slices.ContainsFunc(q.Offers, func(o Offer) bool { return o.Prior != nil }) {
		return 2 * len(q.Offers)
	}
	return len(q.Offers)
}

// turn steps by the golden ratio, which is even but cannot fall into step with periodic traffic.
func (q Query) turn() int {
	turn, _ := bits.Mul64(uint64(q.Number)*0x9e3779b97f4a7c15, uint64(q.turns()))
	return int(turn)
}

// ceiling is the best that a mean reward can be. Only simulations have rewards beyond 1, and they
// show it by a noise that rewards from 0 to 1 cannot have.
func (e Estimate) ceiling() float64 {
	if e.noise > 1.2*maxUnitNoise {
		return math.Inf(1)
	}
	return 1
}

// couldBeBest reports whether the provider has been tried little, and might reach the value needed.
// The confidence asked for grows slowly, from 1.9 standard errors at a thousand rewards.
func (e Estimate) couldBeBest(needed, standardError, rewards float64) bool {
	confidence := max(0.5, 1.9+0.3*math.Log(rewards/1000))
	return e.samples < 10+6*math.Sqrt(rewards) && e.Value+confidence*standardError > needed
}

// underSampled keeps up a dwindling trickle of tries, 40 in 10,000 rewards and 1,300 in a million,
// so that a provider that is poor on average can still be found good at something.
func (e Estimate) underSampled(rewards float64) bool { return e.samples < 0.04*math.Pow(rewards, 0.75) }

// dueRecheck gives a provider that got worse 5% of the queries at first, and 1% after 40,000,
// so that its recovery is seen.
func (e Estimate) dueRecheck(q Query, rng *rand.Rand) bool {
	if e.fellAt == 0 {
		return false
	}
	share := 2 / math.Sqrt(1600+float64(max(0, q.Number-e.fellAt)))
	return rng.Float64() < share*float64(q.turns())
}

// maxDiscount is how far a bid can take the offer's cost below list price.
func (o *Offer) maxDiscount() float64 {
	if o.Prior == nil {
		return 0
	}
	return (1 - o.Prior.floor) * o.Cost
}

// worthLearning reports whether Monotone should pass up an auction, and learn from the favourite at
// list price instead. It does where the estimate is loose and an auction could save little.
func (r Rules) worthLearning(q Query, scores []Score, favourite int, d uncertainty, rng *rand.Rand) bool {
	const (
		leastShare  = 0.01  // or learning would stop for good
		sampleWorth = 0.3   // in standard errors of the estimate
		tight       = 0.015 // a standard error that is not worth improving
	)
	// The share that may teach falls with every stage, so auctions start however little is at stake.
	mostShare := 2 / float64(Stage(q.Number)+1)
	if draw := rng.Float64(); draw < leastShare || draw > mostShare || !d.underPendingLimit || d.deviation < tight {
		return draw < leastShare
	}
	offers := q.Offers
	// An auction gains only where it changes the winner. This is its mean gain against one rival,
	// if bids moved the gap between the two uniformly within their discounts.
	gain := func(rivalTotal, rivalDiscount float64) float64 {
		maxDiscount := offers[favourite].maxDiscount() + rivalDiscount
		if overlap := maxDiscount - (scores[favourite].Total - rivalTotal); overlap > 0 {
			return square(overlap) / (4 * maxDiscount)
		}
		return 0
	}
	stake := 0.0
	if r.Reserve {
		stake = gain(0, 0)
	}
	for i := range offers {
		if i != favourite && !offers[i].Excluded {
			stake = max(stake, gain(scores[i].Total, offers[i].maxDiscount()))
		}
	}
	return sampleWorth*d.deviation > stake
}
