package mech

import "math"

// Monotone learns nothing from an auction, so it passes some up and serves at list price.
// Nothing in this file reads a bid.

const (
	// leastLearnShare keeps a pool learning for ever, so that it sees a provider change.
	leastLearnShare = 0.01
	// earlyLearning over the root of the query's number is the least share while that is higher.
	earlyLearning = 4.0
)

// learnShare returns the chance that a contested query is learned from, and not auctioned.
// It is what learning could gain, as a share of what the auction could. The favourite has the best
// score without a bonus; try says that another has the best score with one.
func (r Rules) learnShare(q Query, favourite int, try bool) float64 {
	least := max(leastLearnShare, earlyLearning/math.Sqrt(float64(q.Number+1)))
	if favourite == Nobody && try {
		return 1 // only a bonus meets the reserve, and learning will settle whether it should
	} else if favourite == Nobody {
		return least
	}
	f := &q.Offers[favourite]
	var auction, learning float64
	if r.Reserve {
		auction = meanGain(f.maxDiscount(), max(0, f.Merit()))
	}
	for i := range q.Offers {
		o := &q.Offers[i]
		if i == favourite || o.Excluded {
			continue
		}
		gap := math.Abs(f.Merit() - o.Merit())
		auction = max(auction, meanGain(f.maxDiscount()+o.maxDiscount(), gap))
		if o.model() != f.model() { // what is learned about a model moves all of its hosts alike
			learning = max(learning, meanGain(f.Deviation+o.Deviation, gap))
		}
	}
	if learning == 0 {
		return least
	}
	most := 1.0
	if !try {
		most = 2 / float64(Stage(q.Number)+1) // so that auctions start, however little is at stake in them
	}
	return max(least, min(most, learning/auction))
}

// meanGain is what choosing afresh gains, if the gap between two offers moves uniformly within a reach.
func meanGain(reach, gap float64) float64 {
	if reach <= gap {
		return 0
	}
	return square(reach-gap) / (4 * reach)
}

// maxDiscount is how far a bid can take the offer's cost below list price.
func (o *Offer) maxDiscount() float64 {
	if o.Prior == nil {
		return 0
	}
	return (1 - o.Prior.floor) * o.Cost
}
