package mech

import (
	"math"
	"math/rand/v2"
)

// uncontested returns the winner if it is the same at all bids.
func (r Rules) uncontested(offers []Offer, scores []Score) (winner int, settled bool) {
	winner, worstCase := Nobody, math.Inf(-1)
	if r.Reserve {
		worstCase = math.Nextafter(0, -1) // a score of 0 meets the reserve
	}
	for i := range offers {
		if total := offers[i].total(scores[i], 1); !offers[i].Excluded && total > worstCase {
			winner, worstCase = i, total
		}
	}
	for i := range offers {
		if i == winner || offers[i].Excluded {
			continue
		}
		if bestCase := offers[i].highestTotal(scores[i]); bestCase > worstCase || bestCase == worstCase && i < winner {
			return Nobody, false
		}
	}
	return winner, true
}

// auction scores the offers at their bids, and fills in the winner and its payment.
func (r Rules) auction(offers []Offer, out *Outcome, rng *rand.Rand) {
	raised := make([]bool, len(offers))
	for i := range offers {
		offer, score := &offers[i], &out.Scores[i]
		if offer.Prior == nil {
			continue
		}
		score.Bid = offer.Bid
		if r.Payment == Resampled && rng.Float64() < r.Mu {
			raised[i], score.Bid = true, resample(offer.Bid, r.Mu, rng.Float64())
		}
		score.Total = offer.total(*score, score.Bid)
	}
	out.Step, out.Winner = Auctioned, r.best(offers, out.Scores)
	switch {
	case out.Winner == Nobody || offers[out.Winner].Prior == nil:
	case r.Payment == Critical:
		out.Share = r.criticalBid(offers, out.Scores, out.Winner)
	default:
		out.payBid(offers[out.Winner].Bid, r.Mu, raised[out.Winner])
	}
}

// resample raises a bid, given a uniform draw. This is the self-similar form of Babaioff, Kleinberg
// and Slivkins: given that it exceeds u, it is distributed as a bid of u would be. That makes the
// rebate an exact estimate of Myerson's integral, which the paper's uniform raise does not.
func resample(bid, mu, draw float64) float64 {
	return 1 - (1-bid)*math.Pow(draw, 1/(1-mu))
}

// payBid is the payment of the paper's Rev-GTM.
func (out *Outcome) payBid(bid, mu float64, raised bool) {
	if raised {
		out.Rebate = (1 - bid) / mu
	}
	out.Share = bid + out.Rebate
}

// criticalBid returns the highest bid, up to 1, at which the winner would still have won.
func (r Rules) criticalBid(offers []Offer, scores []Score, winner int) float64 {
	rival := math.Inf(-1)
	if r.Reserve {
		rival = 0
	}
	for i := range offers {
		if i != winner && !offers[i].Excluded {
			rival = max(rival, scores[i].Total)
		}
	}
	offer, score := &offers[winner], scores[winner]
	if offer.Cost == 0 {
		return 1 // its score does not depend on its bid
	}
	return offer.Prior.highestBid(offer.Bid, (score.Value+score.Width-offer.Penalty-rival)/offer.Cost)
}
