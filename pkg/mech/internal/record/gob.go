// Package record is the stored form of a learner.
package record

import (
	"bytes"
	"encoding/gob"
)

// State format 1 stored a learner with encoding/gob, which matches fields by name.
// The types in this file are frozen. They leave out the priors, which were constants.

type gobLearner struct {
	Reward, Length gobRegression
	Paper          []struct {
		Provider string
		Stage    int64
		Fit      gobRidge
	}
}

type gobRegression struct {
	Blocks []struct {
		Size                        int64
		CommonVariance, OwnVariance float64
	}
	Common, Penalty    []float64
	Noise              gobAverage
	Arms               []gobArm
	Spans              []struct{ FirstStage, Lessons int64 }
	Lessons, NextRefit int64
}

type gobArm struct {
	Provider string
	Stages   []gobSums
	Retired  gobSums
	Fit      gobRidge
	Noise    gobAverage
	Watch    struct {
		Up, Down      float64
		Latest, Since int64
	}
}

type gobSums struct {
	Gram, Moment []float64
	Count        float64
}

type gobRidge struct{ Inverse, Weights []float64 }

type gobAverage struct{ Mean, Count float64 }

// FromGob reads a learner of state format 1.
func FromGob(data []byte) (*Learner, error) {
	var old gobLearner
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&old); err != nil {
		return nil, err
	}
	l := &Learner{Reward: old.Reward.record(), Length: old.Length.record()}
	l.Feedback = &Feedback{Rewards: float64(old.Reward.Lessons)}
	for _, a := range old.Reward.Arms {
		l.Feedback.Latest = max(l.Feedback.Latest, a.Watch.Latest)
	}
	for _, p := range old.Paper {
		l.Paper = append(l.Paper, &PaperStage{Provider: p.Provider, Stage: p.Stage, Fit: p.Fit.record()})
	}
	return l, nil
}

func (old gobRegression) record() *Regression {
	r := &Regression{Common: old.Common, Penalty: old.Penalty, Noise: old.Noise.record(), Samples: old.Lessons, NextRefit: old.NextRefit}
	for _, b := range old.Blocks {
		r.Blocks = append(r.Blocks, &Block{Size: b.Size, CommonVariance: b.CommonVariance, OwnVariance: b.OwnVariance})
	}
	for _, s := range old.Spans {
		r.Spans = append(r.Spans, &Span{FirstStage: s.FirstStage, Samples: s.Lessons})
	}
	for _, a := range old.Arms {
		r.Arms = append(r.Arms, a.record())
	}
	return r
}

func (old gobArm) record() *Arm {
	w := old.Watch
	a := &Arm{
		Name: old.Provider, Retired: old.Retired.record(), Fit: old.Fit.record(), Noise: old.Noise.record(),
		Change: &Cusum{Up: w.Up, Down: w.Down, Latest: w.Latest, Since: w.Since},
	}
	for _, stage := range old.Stages {
		a.Stages = append(a.Stages, stage.record())
	}
	return a
}

func (old gobSums) record() *Sums { return &Sums{Gram: old.Gram, Moment: old.Moment, Count: old.Count} }

func (old gobRidge) record() *Ridge { return &Ridge{Inverse: old.Inverse, Weights: old.Weights} }

func (old gobAverage) record() *Average { return &Average{Mean: old.Mean, Count: old.Count} }
