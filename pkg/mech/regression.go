package mech

import (
	"slices"
	"strings"
)

// regression predicts one number for every provider from a query's features.
//
// A provider's weights are common weights plus its own. Each sample updates its provider at once.
// From time to time, refit solves everything afresh from the sums: that moves the common weights,
// adapts the penalties, and clears the rounding error of the updates.
type regression struct {
	scales priorScales
	blocks []block // of the features after the constant

	common  []float64 // the weights that providers share
	penalty []float64 // for each feature: what holds a provider's weight to the common one
	noise   average   // of squared errors, over all providers

	arms      []*arm // ordered by provider, so that sums over them are repeatable
	spans     []span
	samples   int64
	nextRefit int64

	prior ridge // cached by untried until the next refit
}

// arm is what a regression knows of one provider.
type arm struct {
	provider string
	stages   []sums // one for each of the regression's spans
	retired  sums
	fit      ridge
	noise    average
	change   cusum

	published bool // a Model holds fit, which must be copied before it changes
}

// average is a running mean that in time forgets.
type average struct {
	mean, count float64
}

// add takes in a value that is not negative with a weight of 1, or takes it out again with -1.
func (a *average) add(value, weight float64) {
	const memory = 2000
	a.count = max(guessWeight, min(a.count+weight, memory))
	a.mean = max(0, a.mean+weight*(value-a.mean)/a.count)
}

// guessWeight is how many samples a guess at the noise is worth.
const guessWeight = 10

func newRegression(sizes []int, scales priorScales) *regression {
	r := &regression{scales: scales, common: []float64{scales.start}, noise: average{square(scales.noise), guessWeight}, spans: []span{{firstStage: 1}}}
	r.widen(sizes)
	return r
}

// size returns the number of features.
func (r *regression) size() int { return len(r.common) }

func (r *regression) arm(provider string) *arm {
	i, found := slices.BinarySearchFunc(r.arms, provider, func(a *arm, id string) int { return strings.Compare(a.provider, id) })
	if !found {
		r.arms = slices.Insert(r.arms, i, &arm{
			provider: provider,
			stages:   make([]sums, len(r.spans)),
			fit:      newRidge(r.common, r.penalty),
			noise:    average{r.noise.mean, guessWeight},
		})
	}
	return r.arms[i]
}

// learn takes in the sample, whose value is y on this regression's scale.
func (r *regression) learn(sample Sample, y float64) {
	a := r.arm(sample.Provider)
	if sample.Retract && (sample.Query < a.change.since || Stage(sample.Query) < r.spans[0].firstStage) {
		return // it has retired with its stage
	}
	index, stale := r.spanFor(sample.Query)
	if stale {
		r.refit()
	}
	if a.published {
		a.fit, a.published = a.fit.clone(), false
	}
	a.stages[index].add(sample.Features, y, sample.weight())
	residual, variance := a.fit.update(sample.Features, y, sample.weight())
	r.spans[index].samples++
	r.samples++
	changed := a.change.observe(sample, residual, variance*a.noise.mean)
	a.noise.add(square(residual)/variance, sample.weight())
	r.noise.add(square(residual)/variance, sample.weight())
	if changed {
		for i, stage := range a.stages {
			a.retire(stage)
			a.stages[i] = sums{}
		}
	}
	if changed || r.samples >= r.nextRefit {
		r.refit()
	}
}

// liveSamples returns how many samples tell how good the provider is now.
func (a *arm) liveSamples() (count float64) {
	for _, stage := range a.stages {
		count += stage.count
	}
	return count
}

func (a *arm) total(size int) (total sums) {
	total.allocate(size)
	total.merge(a.retired)
	for _, stage := range a.stages {
		total.merge(stage)
	}
	return total
}
