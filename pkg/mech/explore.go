package mech

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Nothing in this file reads a bid. docs/evaluation.md shows what each rule is worth.

const (
	// optimism is the bonus for each standard error. The replay sets do about equally well from 0.55
	// to 1, but at 0.6 a good provider that starts badly can wait thousands of requests.
	optimism = 0.75
	// lengthRecheckRate scales the chance of a try that asks whether a provider's answers are shorter
	// than thought. It is small because a few answers settle that.
	lengthRecheckRate = 0.02
	// recoveryRecheckRate is the share of queries that at first recheck a provider whose rewards have
	// changed suddenly. Its recovery is then seen within about 1,000.
	recoveryRecheckRate = 0.03

	// laterTurnShare is how many of a conversation's later turns may explore. A move loses the provider's cache.
	laterTurnShare = 0.2
)

// listScores scores the offers at list price. In a conversation, each one's uncertainty counts for the incumbent.
func listScores(offers []Offer) []Score {
	held := hasIncumbent(offers)
	scores := make([]Score, len(offers))
	for i := range offers {
		o := &offers[i]
		var width float64
		if held && o.Incumbent {
			width = o.Deviation
		} else if held {
			width = -o.Deviation
		}
		scores[i] = Score{Value: o.Value, Width: width, Bid: 1, Total: o.Merit() + width}
	}
	return scores
}

func hasIncumbent(offers []Offer) bool {
	return slices.ContainsFunc(offers, func(o Offer) bool { return o.Incumbent && !o.Excluded })
}

func (q Query) explores(rng *rand.Rand) bool {
	return q.Mode == Explore && (!hasIncumbent(q.Offers) || rng.Float64() < laterTurnShare*q.Offers[0].feedback.experience())
}

// explore returns the scores with their bonuses, and the provider that is drawn for a recheck, if any.
// The favourite has the best score without a bonus.
func (q Query) explore(plain []Score, favourite int, rng *rand.Rand) (scores []Score, recheck int) {
	scores, recheck = slices.Clone(plain), Nobody
	// The reserve needs no reward to be known, so every query counts as one while it is the favourite.
	merit, tokens, rewards := 0.0, float64(startTokens), float64(q.Number)
	if favourite != Nobody {
		f := &q.Offers[favourite]
		merit, tokens, rewards = f.Merit(), f.OutputTokens, f.feedback.rewards
	}
	rivals := float64(max(1, len(q.Offers)-1)) // share the rechecks, so that a large pool pays no more for them
	for i := range q.Offers {
		o := &q.Offers[i]
		if i != favourite && rng.Float64() >= o.feedback.tryChance(o.Attempts-o.Answered, q.Number) {
			continue
		}
		bonus := o.bonus(rewards, favourite == Nobody)
		scores[i].Width += bonus
		scores[i].Total += bonus
		if i != favourite && !o.Excluded && rng.Float64() < o.recheckChance(merit, tokens, rivals) {
			recheck = i
		}
	}
	return scores, recheck
}

// bonus is how much better than its estimate a provider may plausibly be. One standard error is for this
// prompt. The other is for its mean reward, and grows for as long as it is passed over. It goes by the
// provider's own noise: a few very poor rewards both lower a mean and make it less sure.
func (e *Estimate) bonus(rewards float64, againstReserve bool) float64 {
	meanError := func(samples float64) float64 {
		return e.ownNoise * math.Sqrt(max(0, math.Log(rewards/samples))/samples)
	}
	bonus := optimism * (e.Deviation + meanError(e.samples))
	if againstReserve { // the error in what all providers share cancels between them, but not here
		bonus += optimism * meanError(1+e.feedback.rewards)
	}
	if e.feedback.unbounded {
		return bonus
	}
	// It flattens out towards a reward of 1, so a provider that could not earn its price never wins by it.
	if room := e.ceiling() - e.Value; room > 0 {
		return room * math.Tanh(bonus/room)
	}
	return 0
}

// recheckChance is the chance of a try against a favourite with this merit and length of answer.
// A bonus trusts the model, which bad luck or a change can make sure and wrong. Rechecks do not:
// they go by the most that the provider could gain, with perfect answers no longer than the
// favourite's, and a middling bid if it bids.
func (o *Offer) recheckChance(merit, tokens, rivals float64) (chance float64) {
	cost := o.Cost
	if tokens < o.OutputTokens {
		cost *= tokens / o.OutputTokens
		if o.Merit() <= merit && o.Value-o.Penalty-cost > merit {
			chance = lengthRecheckRate * o.lengthRecheck
		}
	}
	gain := min(1, max(0, o.ceiling()-o.Penalty-cost+o.maxDiscount()/2-merit))
	gain /= max(1, o.noise/maxUnitNoise) // for rewards on a larger scale than 0 to 1
	chance = (chance + square(gain)*o.rewardRecheck*o.feedback.experience()) / rivals
	if gain > 0 {
		chance += recoveryRecheckRate * o.recoveryRecheck
	}
	return chance
}

// ceiling is the best that a mean reward could be. Without a bound on rewards, it is the estimate
// plus the standard deviation of one reward.
func (e *Estimate) ceiling() float64 {
	if e.feedback.unbounded {
		return e.Value + e.noise
	}
	return 1
}
