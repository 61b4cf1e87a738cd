package mech

import (
	"math"
	"math/rand/v2"
	"slices"
)

var (
	optimism   = knob("alpha", 0.7) // standard errors added to every estimate
	confidence = knob("beta", 2)
	guardK     = knob("gk", 1)
	teachK     = knob("tk", 1)
	teachMin   = knob("tmin", 0.01)
	teachMode  = knob("tmode", 0)
	recheck    = knob("recheck", 1)
)

// doubt is how uncertain an offer's estimate is, once the rewards still to come are allowed for.
type doubt struct {
	deviation float64 // on this query
	level     float64 // of the provider's mean reward
	patient   bool    // few enough of its attempts lack an answer for it to be given more
}

// assess counts attempts that are still unanswered as if they had been, so that exploration is
// bounded when feedback is late or absent. Attempts left unanswered at the pool's usual rate do
// not count, so that sparse feedback does not end it.
func assess(q Query) []doubt {
	var attempts, answered int64
	for i := range q.Offers {
		attempts += q.Offers[i].Attempts
		answered += q.Offers[i].Answered
	}
	rate := float64(answered+1) / float64(attempts+1)
	patience := 4 + guardK*math.Sqrt(float64(q.Number))
	doubts := make([]doubt, len(q.Offers))
	for i := range q.Offers {
		o := &q.Offers[i]
		unanswered := max(0, float64(o.Attempts)-float64(o.Answered)/rate)
		known := o.lessons + ownLevelPenalty
		expected := known + unanswered*rate
		doubts[i] = doubt{
			deviation: o.Deviation * math.Sqrt(known/expected),
			level:     o.noise / math.Sqrt(expected),
			patient:   unanswered < patience,
		}
	}
	return doubts
}

func hasIncumbent(offers []Offer) bool {
	return slices.ContainsFunc(offers, func(o Offer) bool { return o.Incumbent && !o.Excluded })
}

// listScores scores the offers at list price.
func listScores(offers []Offer, doubts []doubt) []Score {
	held := hasIncumbent(offers)
	scores := make([]Score, len(offers))
	for i := range offers {
		o := &offers[i]
		width := optimism * doubts[i].deviation
		if held {
			width = -confidence * o.Deviation
			if o.Incumbent {
				width = -width
			}
		}
		scores[i] = Score{Value: o.Value, Width: width, Bid: 1, Total: o.Value + width - o.Cost}
	}
	return scores
}

// explore returns the provider whose turn it is, if it is worth a try.
func explore(q Query, doubts []doubt, rng *rand.Rand) int {
	if len(q.Offers) == 0 || hasIncumbent(q.Offers) {
		return Nobody
	}
	turn := int(q.Number % int64(len(q.Offers)))
	o := &q.Offers[turn]
	if o.Excluded || !doubts[turn].patient {
		return Nobody
	}
	rival := math.Inf(-1)
	for i := range q.Offers {
		if i != turn && !q.Offers[i].Excluded {
			rival = max(rival, q.Offers[i].Value-q.Offers[i].Cost)
		}
	}
	if o.fellAt > 0 && 1-o.Cost > rival {
		since := float64(max(0, q.Number-o.fellAt))
		if rng.Float64() < recheck*float64(len(q.Offers))/math.Sqrt(400+since) {
			return turn
		}
	}
	if o.lessons >= knob2*math.Sqrt(float64(q.Number))+10 {
		return Nobody
	}
	if o.Value+confidence*doubts[turn].level-o.Cost > rival {
		return turn
	}
	return Nobody
}

var knob2 = knob("gl", 2)

func worthTeaching(q Query, favourite int, d doubt, scores []Score, rng *rand.Rand) bool {
	chance := teachMin
	if d.patient {
		stake := 0.0
		for i := range q.Offers {
			if o := &q.Offers[i]; !o.Excluded && o.Prior != nil {
				stake = max(stake, o.highestTotal(scores[i])-scores[favourite].Total)
			}
		}
		switch teachMode {
		case 0:
			chance += teachK * d.deviation * d.deviation / d.level / 100 / stake
		case 1:
			if teachK*d.deviation > stake {
				chance = 1
			}
		case 2:
			if teachK*d.level > stake {
				chance = 1
			}
		}
	}
	return rng.Float64() < chance
}
