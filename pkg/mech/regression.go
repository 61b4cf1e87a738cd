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
	Blocks []int   // sizes of the blocks of features after the constant
	Start  float64 // the prediction before any lesson

	Common        []float64
	CommonPenalty []float64 // for each feature
	OwnPenalty    []float64
	Noise         average // of squared errors, over all providers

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

func (a *average) add(value float64) {
	const memory = 2000
	a.Count = min(a.Count+1, memory)
	a.Mean += (value - a.Mean) / a.Count
}

// guessWeight is how many lessons a guess at the noise is worth.
const guessWeight = 10

func newRegression(blocks []int, start, noise float64) *regression {
	r := &regression{Blocks: blocks, Start: start, Noise: average{noise * noise, guessWeight}, Spans: []span{{FirstStage: 1}}}
	r.Common, r.CommonPenalty, r.OwnPenalty = []float64{start}, []float64{commonLevelPenalty}, []float64{ownLevelPenalty}
	for b, size := range blocks {
		for range size {
			r.Common = append(r.Common, 0)
			r.CommonPenalty = append(r.CommonPenalty, commonPenalty(b, size))
			r.OwnPenalty = append(r.OwnPenalty, ownPenalty(b, size))
		}
	}
	return r
}

func (r *regression) arm(provider string) *arm {
	i, found := slices.BinarySearchFunc(r.Arms, provider, func(a *arm, id string) int { return strings.Compare(a.Provider, id) })
	if !found {
		r.Arms = slices.Insert(r.Arms, i, &arm{
			Provider: provider,
			Stages:   make([]sums, len(r.Spans)),
			Fit:      newRidge(r.Common, r.OwnPenalty),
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
	if lesson.Retract {
		return
	}
	r.Spans[index].Lessons++
	r.Lessons++

	changed := a.Watch.see(lesson, surprise, variance*a.Noise.Mean)
	a.Noise.add(surprise * surprise / variance)
	r.Noise.add(surprise * surprise / variance)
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
