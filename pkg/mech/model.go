package mech

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Model is what a Learner knew at one moment. It never changes, so decisions need no lock.
type Model struct {
	rewards       map[string]rewardModel
	lengths       map[string]lengthModel
	untried       rewardModel // for a provider with no rewards yet
	untriedLength lengthModel // and one with no usage
	untriedHost   offset      // of a reward
	noise         float64     // the standard deviation of a reward
	// priorSamples is how many rewards the prior on a provider's level is worth.
	priorSamples float64
	paper        paperStages
	feedback     feedback
}

type rewardModel struct {
	fit      ridge
	samples  float64
	noise    float64 // the standard deviation of its own rewards
	recheck  float64 // as cusum.recheckWeight gives it
	recovery float64 // and cusum.recoveryWeight
	hosts    offsets
}

type lengthModel struct {
	weights  []float64
	variance float64
	recheck  float64
	hosts    offsets
}

func (m lengthModel) tokens(provider string, x []float64) float64 {
	return tokensPerUnit * (square(max(0, floats.Dot(m.weights, x)+m.hosts[provider].mean)) + m.variance)
}

// offsets are those of a model's hosts, by provider.
type offsets map[string]offset

func (r *regression) offsets(a *arm) (hosts offsets) {
	if len(a.hosts) > 0 {
		hosts = make(offsets, len(a.hosts))
	}
	for _, h := range a.hosts {
		hosts[h.provider] = r.offset(a, h)
	}
	return hosts
}

// Model returns the model as it stands.
func (l *Learner) Model() *Model {
	reward, length := l.reward, l.length
	m := &Model{
		rewards:       make(map[string]rewardModel, len(reward.arms)),
		lengths:       make(map[string]lengthModel, len(length.arms)),
		untried:       rewardModel{fit: reward.untried(), recheck: 1},
		untriedLength: lengthModel{weights: length.common, recheck: 1},
		untriedHost:   reward.offset(nil, host{}),
		noise:         math.Sqrt(reward.noiseVariance()),
		priorSamples:  reward.penalty[0],
		paper:         l.paper,
		feedback:      l.feedback,
	}
	for _, a := range reward.arms {
		a.published = true
		m.rewards[a.name] = rewardModel{
			fit: a.fit, samples: a.liveSamples(), noise: math.Sqrt(a.noise.mean + square(leastNoise)), hosts: reward.offsets(a),
			recheck: a.change.recheckWeight(), recovery: a.change.recoveryWeight(l.feedback.latest),
		}
	}
	for _, a := range length.arms {
		m.lengths[a.name] = lengthModel{slices.Clone(a.fit.weights), a.noise.mean, a.change.recheckWeight(), length.offsets(a)}
	}
	return m
}

// Estimate is what a model expects of one provider on one query.
type Estimate struct {
	Value        float64 // the reward
	Deviation    float64 // the standard error of Value
	OutputTokens float64

	hostVariance                 float64 // the part of Deviation² that the model's other hosts do not share
	noise                        float64 // the standard deviation of one reward
	ownNoise                     float64 // the same for this provider, if its rewards vary more than the pool's
	samples                      float64 // how many rewards tell the provider's present level, the prior's worth included
	rewardRecheck, lengthRecheck float64 // as cusum.recheckWeight gives them
	recoveryRecheck              float64 // as cusum.recoveryWeight gives it
	feedback                     feedback
}

// Estimate predicts for a provider, known or not. A guess at its mean reward may be given;
// it is worth a few rewards.
func (m *Model) Estimate(provider string, features []float64, guess *float64) Estimate {
	offers := []Offer{{Provider: provider}}
	m.EstimateAll(offers, features, func(int) *float64 { return guess })
	return offers[0].Estimate
}

// EstimateAll sets each offer's Estimate, faster than they can be made one by one.
// Features that the model is too narrow for are ignored, and missing ones count as 0.
func (m *Model) EstimateAll(offers []Offer, features []float64, guess func(offer int) *float64) {
	features = resized(features, len(m.untried.fit.weights))
	terms := appendNonzero(make([]term, 0, 96), features)
	for first := 0; first < len(offers); first += lanes {
		group := offers[first:min(first+lanes, len(offers))]
		var inverses [lanes]symmetric
		for i := range group {
			group[i].Estimate, inverses[i] = m.predict(&group[i], features, guess(first+i))
		}
		for i := len(group); i < lanes; i++ {
			inverses[i] = inverses[0]
		}
		variances := quadratics(inverses, terms)
		for i := range group {
			group[i].Deviation = math.Sqrt(square(group[i].noise)*variances[i] + group[i].hostVariance)
		}
	}
}

// predict returns an estimate without its deviation, and the matrix that gives that.
func (m *Model) predict(o *Offer, features []float64, guess *float64) (Estimate, symmetric) {
	reward, length := lookUp(m.rewards, o, m.untried), lookUp(m.lengths, o, m.untriedLength)
	own, known := reward.hosts[o.Provider]
	if !known && (o.Model != "" || reward.hosts != nil) {
		own = m.untriedHost
	}
	value := floats.Dot(reward.fit.weights, features)
	if guess != nil {
		value += m.priorShift(reward.fit, features) * (*guess - m.untried.fit.weights[0])
	}
	return Estimate{
		Value:           value + own.mean,
		hostVariance:    own.variance,
		OutputTokens:    length.tokens(o.Provider, features),
		noise:           m.noise,
		ownNoise:        max(m.noise, reward.noise),
		samples:         reward.samples + m.priorSamples,
		rewardRecheck:   reward.recheck,
		lengthRecheck:   length.recheck,
		recoveryRecheck: reward.recovery,
		feedback:        m.feedback,
	}, reward.fit.inverse
}

// lookUp prefers what is known under the provider's own name: that is left only until its first
// sample as a host of its model.
func lookUp[T any](arms map[string]T, o *Offer, untried T) T {
	if found, ok := arms[o.Provider]; ok {
		return found
	}
	if found, ok := arms[o.model()]; ok {
		return found
	}
	return untried
}

// priorShift returns how far a prediction moves when the prior mean of the provider's level moves by 1.
func (m *Model) priorShift(fit ridge, features []float64) (sum float64) {
	for i, x := range features {
		sum += fit.inverse.row(i)[0] * x
	}
	return sum * m.priorSamples
}

// untried returns the fit of a provider without samples.
func (r *regression) untried() ridge {
	if r.prior.weights == nil {
		r.prior = newRidge(r.common, r.penalty)
	}
	return r.prior
}
