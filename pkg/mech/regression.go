package mech

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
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

	arms      []*arm // ordered by name, so that sums over them are repeatable
	spans     []span
	samples   int64
	nextRefit int64

	comparisons []comparison // oldest first
	// Of their squared residuals: in all, and around each prompt's mean.
	comparedNoise, unsharedNoise average

	prior ridge // cached by untried until the next refit
}

// arm is what a regression knows of one model, or of one provider that names none.
type arm struct {
	name    string
	hosts   []host // none, if no provider names it as its model
	stages  []sums // one for each of the regression's spans
	retired sums
	fit     ridge
	noise   average
	change  cusum

	published bool // a Model holds fit, which must be copied before it changes
}

// average is a running mean that in time forgets.
type average struct {
	mean, count float64
}

// add takes in a value that is not negative with a weight, or takes it out again with the negative.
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

func (r *regression) find(name string) (index int, found bool) {
	return slices.BinarySearchFunc(r.arms, name, func(a *arm, name string) int { return strings.Compare(a.name, name) })
}

func (r *regression) arm(name string) *arm {
	i, found := r.find(name)
	if !found {
		r.arms = slices.Insert(r.arms, i, &arm{
			name:   name,
			stages: make([]sums, len(r.spans)),
			fit:    newRidge(r.common, r.penalty),
			noise:  average{r.noise.mean, guessWeight},
		})
	}
	return r.arms[i]
}

// learn takes in the sample, whose value is y on this regression's scale. Its precision is 1,
// unless part of its noise will be explained away.
func (r *regression) learn(sample Sample, y, precision float64) {
	a := r.arm(sample.model())
	r.adopt(a, sample.Provider)
	if sample.Retract && r.hasRetired(a, sample.Query) {
		return
	}
	index, stale := r.spanFor(sample.Query)
	if stale {
		r.refit()
	}
	if a.published {
		a.fit, a.published = a.fit.clone(), false
	}
	offset := r.learnHost(a, sample, y)
	a.stages[index].add(sample.Features, y, precision*sample.weight())
	residual, leverage := a.fit.update(sample.Features, y, precision*sample.weight())
	residual -= offset
	variance := residualVariance(leverage, math.Copysign(1, sample.weight()))
	r.spans[index].samples++
	r.samples++
	found := a.change.observe(sample, surprise(sample, y-residual, residual, variance*a.noise.mean))
	a.noise.add(square(residual)/variance, sample.weight())
	r.noise.add(square(residual)/variance, sample.weight())
	if found != unchanged {
		r.restart(a, sample.Provider, found)
	}
	if found != unchanged || r.samples >= r.nextRefit {
		r.refit()
	}
}

// restart has an arm measured again, after a provider's sample has shown a change.
func (r *regression) restart(a *arm, provider string, found verdict) {
	// keptSamples is the weight left to what was learned about which prompts suit it. The change may
	// have been on some prompts only.
	const keptSamples = 300
	for i, stage := range a.stages {
		a.retire(stage)
		a.stages[i] = sums{}
	}
	a.retired.limit(keptSamples)
	if found == improved { // just that was wrong
		a.retired, a.noise = sums{}, average{square(r.scales.noise), guessWeight}
	}
	if len(a.hosts) > 0 {
		*a.host(provider) = host{provider: provider, features: make([]float64, r.size())}
	}
}

// liveSamples returns how many samples tell how good the provider is now.
func (a *arm) liveSamples() (count float64) {
	for _, stage := range a.stages {
		count += stage.count
	}
	return count
}

// gram returns Σ x·xᵀ over all of the arm's samples.
func (a *arm) gram(size int) symmetric {
	return a.sum(newSymmetric(size), func(s sums) []float64 { return s.gram })
}

// moment returns Σ y·x likewise.
func (a *arm) moment(size int) []float64 {
	return a.sum(make([]float64, size), func(s sums) []float64 { return s.moment })
}

func (a *arm) sum(total []float64, part func(sums) []float64) []float64 {
	for _, s := range append([]sums{a.retired}, a.stages...) {
		if s.moment != nil {
			floats.Add(total, part(s))
		}
	}
	return total
}
