package mech

import (
	"math/bits"
	"slices"
)

const (
	firstStageQueries = 256
	stageDoublings    = 8 // so the longest stage has 65,536 queries
	liveStages        = 4
	// replacementLessons is how many lessons the newer stages must hold for the oldest to retire.
	replacementLessons = 20_000
)

// Stage returns the stage, from 1, that the query with this number falls in.
// Stages double in length up to a cap.
func Stage(query int64) int {
	const longest = firstStageQueries << stageDoublings
	units := query + firstStageQueries
	if units < longest {
		return bits.Len64(uint64(units / firstStageQueries))
	}
	return stageDoublings + int(units/longest)
}

// span is a run of stages whose lessons are summed together.
type span struct {
	FirstStage int
	Lessons    int
}

// spanFor returns the index of the span that takes a query's lesson, and whether it is new.
func (r *regression) spanFor(query int64) (index int, opened bool) {
	stage := Stage(query)
	if stage > r.Spans[len(r.Spans)-1].FirstStage {
		opened = true
		r.Spans = append(r.Spans, span{FirstStage: stage})
		for _, a := range r.Arms {
			a.Stages = append(a.Stages, sums{})
		}
		if len(r.Spans) > liveStages {
			r.dropSpan()
		}
	}
	index = len(r.Spans) - 1
	for index > 0 && r.Spans[index].FirstStage > stage {
		index--
	}
	return index, opened
}

// dropSpan retires the oldest span if the newer ones can replace it. Otherwise it joins two, so that
// sparse feedback is not forgotten; once the oldest is full, its replacement is built up behind it.
func (r *regression) dropSpan() {
	newer := 0
	for _, s := range r.Spans[1:] {
		newer += s.Lessons
	}
	retire, i := newer >= replacementLessons, 0
	if !retire {
		if r.Spans[0].Lessons >= replacementLessons {
			i = 1
		}
		r.Spans[i+1] = span{r.Spans[i].FirstStage, r.Spans[i].Lessons + r.Spans[i+1].Lessons}
	}
	r.Spans = slices.Delete(r.Spans, i, i+1)
	for _, a := range r.Arms {
		if retire {
			a.retire(a.Stages[i])
		} else {
			a.Stages[i+1].merge(a.Stages[i])
		}
		a.Stages = slices.Delete(a.Stages, i, i+1)
	}
}

// retire forgets how good a stage found the provider to be, so that this is measured again.
// Which prompts suit it changes more slowly, and only fades.
func (a *arm) retire(stage sums) {
	stage.center()
	a.Retired.merge(stage)
	a.Retired.limit(replacementLessons / 2)
}
