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
	paper    paperStages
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
		rewards:  make(map[string]rewardModel, len(reward.Arms)),
		lengths:  make(map[string]lengthModel, len(length.Arms)),
		stranger: rewardModel{fit: reward.stranger()},
		unheard:  lengthModel{weights: length.Common},
		noise:    math.Sqrt(reward.Noise.Mean + leastNoise*leastNoise),
		paper:    l.state.Paper,
	}
	for _, a := range reward.Arms {
		a.published = true
		known := rewardModel{fit: a.Fit, lessons: a.live()}
		if a.Watch.Fell {
			known.fellAt = a.Watch.Since
		}
		m.rewards[a.Provider] = known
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
	lessons float64 // how many rewards tell the provider's present level
	fellAt  int64   // the query at which it was found to have got worse; 0 if it has not
}

// Estimate predicts for a provider, known or not. A guess at its mean reward may be given;
// it is worth a few rewards.
func (m *Model) Estimate(provider string, features []float64, guess *float64) Estimate {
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
	const longestLog = 12 // about 160,000 tokens
	p := floats.Dot(length.weights, features)
	tokens := max(0, math.Expm1(min(p+length.variance/2, longestLog)))
	if logLength != 1 {
		tokens = 100 * (max(p, 0)*max(p, 0) + length.variance)
	}
	return Estimate{
		Value:        value,
		Deviation:    m.noise * math.Sqrt(reward.fit.Inverse.quadratic(features)),
		OutputTokens: tokens,
		noise:        m.noise,
		lessons:      reward.lessons,
		fellAt:       reward.fellAt,
	}
}

// pull returns how far a prediction moves when the prior mean of the provider's level moves by 1.
func (*Model) pull(fit ridge, features []float64) (sum float64) {
	for i, x := range features {
		sum += fit.Inverse.row(i)[0] * x
	}
	return sum * ownLevelPenalty
}

// stranger returns the fit of a provider without lessons.
func (r *regression) stranger() ridge {
	if r.blank.Weights == nil {
		r.blank = newRidge(r.Common, r.OwnPenalty)
	}
	return r.blank
}
