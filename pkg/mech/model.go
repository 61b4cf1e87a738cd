package mech

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Model is what a Learner knew at one moment. It never changes, so decisions need no lock.
type Model struct {
	rewards  map[string]rewardModel
	lengths  map[string]lengthModel
	stranger rewardModel // for a provider with no rewards yet
	unheard  lengthModel // and one with no usage
	noise    float64     // the standard deviation of a reward
	// priorLessons is how many rewards the prior on a provider's level is worth.
	priorLessons float64
	paper        paperStages
}

type rewardModel struct {
	fit     ridge
	lessons float64
	fellAt  int64
}

type lengthModel struct {
	weights  []float64
	variance float64
}

// Model returns the model as it stands.
func (l *Learner) Model() *Model {
	reward, length := l.state.Reward, l.state.Length
	m := &Model{
		rewards:      make(map[string]rewardModel, len(reward.Arms)),
		lengths:      make(map[string]lengthModel, len(length.Arms)),
		stranger:     rewardModel{fit: reward.stranger()},
		unheard:      lengthModel{weights: length.Common},
		noise:        math.Sqrt(reward.noiseVariance()),
		priorLessons: reward.Penalty[0],
		paper:        l.state.Paper,
	}
	for _, a := range reward.Arms {
		a.published = true
		m.rewards[a.Provider] = rewardModel{a.Fit, a.live(), a.Watch.FellAt}
	}
	for _, a := range length.Arms {
		m.lengths[a.Provider] = lengthModel{slices.Clone(a.Fit.Weights), a.Noise.Mean}
	}
	return m
}

// Estimate is what a model expects of one provider on one query.
type Estimate struct {
	Value        float64 // the reward
	Deviation    float64 // the standard error of Value
	OutputTokens float64

	noise   float64 // the standard deviation of one reward
	lessons float64 // how many rewards tell the provider's present level, the prior's worth included
	fellAt  int64   // the query at which it was found to have got worse; 0 if it has not
}

// Estimate predicts for a provider, known or not. A guess at its mean reward may be given;
// it is worth a few rewards.
func (m *Model) Estimate(provider string, features []float64, guess *float64) Estimate {
	offers := []Offer{{Provider: provider}}
	m.EstimateAll(offers, features, func(int) *float64 { return guess })
	return offers[0].Estimate
}

// EstimateAll sets each offer's Estimate, faster than they can be made one by one.
func (m *Model) EstimateAll(offers []Offer, features []float64, guess func(offer int) *float64) {
	terms := appendNonzero(make([]term, 0, 96), features)
	for first := 0; first < len(offers); first += lanes {
		group := offers[first:min(first+lanes, len(offers))]
		var inverses [lanes]symmetric
		for i := range group {
			group[i].Estimate, inverses[i] = m.predict(group[i].Provider, features, guess(first+i))
		}
		for i := len(group); i < lanes; i++ {
			inverses[i] = inverses[0]
		}
		variances := quadratics(inverses, terms)
		for i := range group {
			group[i].Deviation = m.noise * math.Sqrt(variances[i])
		}
	}
}

// predict returns an estimate without its deviation, and the matrix that gives that.
func (m *Model) predict(provider string, features []float64, guess *float64) (Estimate, symmetric) {
	reward, known := m.rewards[provider]
	if !known {
		reward = m.stranger
	}
	length, known := m.lengths[provider]
	if !known {
		length = m.unheard
	}
	value := floats.Dot(reward.fit.Weights, features)
	if guess != nil {
		value += m.pull(reward.fit, features) * (*guess - m.stranger.fit.Weights[0])
	}
	return Estimate{
		Value:        value,
		OutputTokens: tokensPerUnit * (square(max(0, floats.Dot(length.weights, features))) + length.variance),
		noise:        m.noise,
		lessons:      reward.lessons + m.priorLessons,
		fellAt:       reward.fellAt,
	}, reward.fit.Inverse
}

// pull returns how far a prediction moves when the prior mean of the provider's level moves by 1.
func (m *Model) pull(fit ridge, features []float64) (sum float64) {
	for i, x := range features {
		sum += fit.Inverse.row(i)[0] * x
	}
	return sum * m.priorLessons
}

// stranger returns the fit of a provider without lessons.
func (r *regression) stranger() ridge {
	if r.blank.Weights == nil {
		r.blank = newRidge(r.Common, r.Penalty)
	}
	return r.blank
}
