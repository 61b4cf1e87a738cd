package mech

import (
	"math"
	"slices"
)

// uncertainty is how uncertain an offer's estimate is, once the rewards still to come are allowed for.
type uncertainty struct {
	deviation         float64 // on this query
	level             float64 // of the provider's mean reward
	underPendingLimit bool    // few enough of its attempts lack an answer for it to be given more
}

// uncertaintiesOf counts attempts that are still unanswered as if they had been, so that exploration is
// bounded when feedback is late or absent. Attempts left unanswered at the pool's usual rate do
// not count, so that sparse feedback does not end it.
func uncertaintiesOf(q Query) []uncertainty {
	var attempts, answered int64
	for i := range q.Offers {
		attempts += q.Offers[i].Attempts
		answered += q.Offers[i].Answered
	}
	rate := float64(answered+1) / float64(attempts+1)
	pendingLimit := 4 + math.Sqrt(float64(q.Number))
	uncertainties := make([]uncertainty, len(q.Offers))
	for i := range q.Offers {
		o := &q.Offers[i]
		unanswered := max(0, float64(o.Attempts)-float64(o.Answered)/rate)
		expected := o.samples + unanswered*rate
		uncertainties[i] = uncertainty{
			deviation:         o.Deviation * math.Sqrt(o.samples/expected),
			level:             o.noise / math.Sqrt(expected),
			underPendingLimit: unanswered < pendingLimit,
		}
	}
	return uncertainties
}

// listScores scores the offers at list price, with a bonus of one standard error.
// In a conversation the uncertainty is all on the incumbent's side.
func listScores(offers []Offer, uncertainties []uncertainty) []Score {
	held := hasIncumbent(offers)
	scores := make([]Score, len(offers))
	for i := range offers {
		o := &offers[i]
		width := uncertainties[i].deviation
		if held && o.Incumbent {
			width = o.Deviation
		} else if held {
			width = -o.Deviation
		}
		scores[i] = Score{Value: o.Value, Width: width, Bid: 1, Total: o.Value + width - o.Penalty - o.Cost}
	}
	return scores
}

func hasIncumbent(offers []Offer) bool {
	return slices.ContainsFunc(offers, func(o Offer) bool { return o.Incumbent && !o.Excluded })
}
