package mech

import (
	"slices"
	"strings"
)

// regression predicts one number for every provider from a query's features.
//
// A provider's weights are common weights plus its own. Each lesson updates its provider at once.
// From time to time, refit solves everything afresh from the sums: that moves the common weights,
// adapts the penalties, and clears the rounding error of the updates.
//
// Fields here and in the types within are exported for encoding/gob: their names are stored state.
type regression struct {
	Start   float64 // the prediction before any lesson
	Spreads spreads
	Blocks  []block // of the features after the constant

	Common  []float64 // the weights that providers share
	Penalty []float64 // for each feature: what holds a provider's weight to the common one
	Noise   average   // of squared errors, over all providers

	Arms      []*arm // ordered by provider, so that sums over them are repeatable
	Spans     []span
	Lessons   int64
	NextRefit int64

	blank ridge // cached by stranger until the next refit
}

// arm is what a regression knows of one provider.
type arm struct {
	Provider string
	Stages   []sums // one for each of the regression's spans
	Retired  sums
	Fit      ridge
	Noise    average
	Watch    watch

	published bool // a Model holds Fit, which must be copied before it changes
}

// average is a running mean that in time forgets.
type average struct {
	Mean, Count float64
}

// add takes in a value that is not negative with a weight of 1, or takes it out again with -1.
func (a *average) add(value, weight float64) {
	const memory = 2000
	a.Count = max(guessWeight, min(a.Count+weight, memory))
	a.Mean = max(0, a.Mean+weight*(value-a.Mean)/a.Count)
}

// guessWeight is how many lessons a guess at the noise is worth.
const guessWeight = 10

func newRegression(sizes []int, start, noise float64, prior spreads) *regression {
	r := &regression{Start: start, Spreads: prior, Noise: average{square(noise), guessWeight}, Spans: []span{{FirstStage: 1}}}
	for _, size := range sizes {
		r.Blocks = append(r.Blocks, block{size, square(prior.Common), square(prior.Own)})
	}
	_, r.Penalty = r.penalties()
	r.Common = make([]float64, len(r.Penalty))
	r.Common[0] = start
	return r
}

func (r *regression) arm(provider string) *arm {
	i, found := slices.BinarySearchFunc(r.Arms, provider, func(a *arm, id string) int { return strings.Compare(a.Provider, id) })
	if !found {
		r.Arms = slices.Insert(r.Arms, i, &arm{
			Provider: provider,
			Stages:   make([]sums, len(r.Spans)),
			Fit:      newRidge(r.Common, r.Penalty),
			Noise:    average{r.Noise.Mean, guessWeight},
		})
	}
	return r.Arms[i]
}

// learn takes in the lesson, whose value is y on this regression's scale.
func (r *regression) learn(lesson Lesson, y float64) {
	a := r.arm(lesson.Provider)
	if lesson.Retract && (lesson.Query < a.Watch.Since || Stage(lesson.Query) < r.Spans[0].FirstStage) {
		return // it has retired with its stage
	}
	index, stale := r.spanFor(lesson.Query)
	if stale {
		r.refit()
	}
	if a.published {
		a.Fit, a.published = a.Fit.clone(), false
	}
	a.Stages[index].add(lesson.Features, y, lesson.weight())
	surprise, variance := a.Fit.update(lesson.Features, y, lesson.weight())
	r.Spans[index].Lessons++
	r.Lessons++
	changed := a.Watch.see(lesson, surprise, variance*a.Noise.Mean)
	a.Noise.add(square(surprise)/variance, lesson.weight())
	r.Noise.add(square(surprise)/variance, lesson.weight())
	if changed {
		for i, stage := range a.Stages {
			a.retire(stage)
			a.Stages[i] = sums{}
		}
	}
	if changed || r.Lessons >= r.NextRefit {
		r.refit()
	}
}

// live returns how many lessons tell how good the provider is now.
func (a *arm) live() (count float64) {
	for _, stage := range a.Stages {
		count += stage.Count
	}
	return count
}

func (a *arm) total(size int) (total sums) {
	total.allocate(size)
	total.merge(a.Retired)
	for _, stage := range a.Stages {
		total.merge(stage)
	}
	return total
}
