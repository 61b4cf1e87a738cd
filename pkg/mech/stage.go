package mech

import (
	"math/bits"
	"slices"
)

const (
	firstStageQueries = 256
	stageDoublings    = 8 // so the longest stage has 65,536 queries
	liveStages        = 4
	// replacementSamples is how many samples the newer stages must hold for the oldest to retire.
	replacementSamples = 20_000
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

// span is a run of stages whose samples are summed together.
type span struct {
	firstStage int
	samples    int
}

// spanFor returns the index of the span that takes a query's sample, and whether it is new.
func (r *regression) spanFor(query int64) (index int, opened bool) {
	stage := Stage(query)
	if stage > r.spans[len(r.spans)-1].firstStage {
		opened = true
		r.spans = append(r.spans, span{firstStage: stage})
		for _, a := range r.arms {
			a.stages = append(a.stages, sums{})
		}
		if len(r.spans) > liveStages {
			r.dropSpan()
		}
	}
	return r.spanOf(query), opened
}

// spanOf returns the index of the span that holds a query's samples.
func (r *regression) spanOf(query int64) int {
	index, stage := len(r.spans)-1, Stage(query)
	for index > 0 && r.spans[index].firstStage > stage {
		index--
	}
	return index
}

// hasRetired reports whether a query's sample has left an arm's live sums.
func (r *regression) hasRetired(a *arm, query int64) bool {
	return query < a.change.since || Stage(query) < r.spans[0].firstStage
}

// dropSpan retires the oldest span if the newer ones can replace it. Otherwise it joins two, so that
// sparse feedback is not forgotten; once the oldest is full, its replacement is built up behind it.
func (r *regression) dropSpan() {
	newer := 0
	for _, s := range r.spans[1:] {
		newer += s.samples
	}
	retire, i := newer >= replacementSamples, 0
	if !retire {
		if r.spans[0].samples >= replacementSamples {
			i = 1
		}
		r.spans[i+1] = span{r.spans[i].firstStage, r.spans[i].samples + r.spans[i+1].samples}
	}
	r.spans = slices.Delete(r.spans, i, i+1)
	for _, a := range r.arms {
		if retire {
			a.retire(a.stages[i])
		} else {
			a.stages[i+1].merge(a.stages[i])
		}
		a.stages = slices.Delete(a.stages, i, i+1)
	}
}

// retire forgets how good a stage found the provider to be, so that this is measured again.
// Which prompts suit it changes more slowly, and only fades.
func (a *arm) retire(stage sums) {
	stage.center()
	a.retired.merge(stage)
	a.retired.limit(replacementSamples / 2)
}
