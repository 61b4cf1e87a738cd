package mech

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/mech/internal/record"
)

// UnmarshalBinary restores what MarshalBinary encoded, in this release or an earlier one.
// After an error the learner is as it was.
func (l *Learner) UnmarshalBinary(data []byte) (err error) {
	stored := new(record.Learner)
	if len(data) > 0 && data[0] == recordMark {
		err = proto.Unmarshal(data[1:], stored)
	} else {
		stored, err = record.FromGob(data)
	}
	if err != nil {
		return fmt.Errorf("decoding a learner: %w", err)
	}
	d := decoder{size: len(stored.GetReward().GetCommon())}
	restored := Learner{reward: d.regression(stored.GetReward(), rewardPrior), length: d.regression(stored.GetLength(), lengthPrior)}
	f := stored.GetFeedback()
	restored.feedback = feedback{f.GetRewards(), f.GetLatest(), f.GetSkipped(), f.GetUnbounded()}
	for _, p := range stored.GetPaper() {
		restored.paper = append(restored.paper, paperStage{p.GetProvider(), int(p.GetStage()), d.ridge(p.GetFit())})
	}
	if d.malformed {
		return errors.New("decoding a learner: the sizes of its parts do not agree")
	}
	*l = restored
	return nil
}

// decoder checks sizes as it goes, so that a damaged record is refused and causes no panic later.
type decoder struct {
	size      int // the number of features
	malformed bool
}

func (d *decoder) require(ok bool) { d.malformed = d.malformed || !ok }

func (d *decoder) regression(stored *record.Regression, scales priorScales) *regression {
	r := &regression{
		scales: scales, common: stored.GetCommon(), penalty: stored.GetPenalty(), noise: decodeAverage(stored.GetNoise()),
		samples: stored.GetSamples(), nextRefit: stored.GetNextRefit(),
		comparedNoise: decodeAverage(stored.GetComparedNoise()), unsharedNoise: decodeAverage(stored.GetUnsharedNoise()),
	}
	size := 1
	for _, b := range stored.GetBlocks() {
		d.require(b.GetSize() >= 0 && b.GetSize() < int64(d.size))
		r.blocks = append(r.blocks, block{int(b.GetSize()), b.GetCommonVariance(), b.GetOwnVariance()})
		size += int(b.GetSize())
	}
	for _, s := range stored.GetSpans() {
		r.spans = append(r.spans, span{int(s.GetFirstStage()), int(s.GetSamples())})
	}
	d.require(size == d.size && len(r.common) == size && len(r.penalty) == size && len(r.spans) > 0)
	for _, a := range stored.GetArms() {
		d.require(len(a.GetStages()) == len(r.spans))
		r.arms = append(r.arms, d.arm(a))
	}
	for _, c := range stored.GetComparisons() {
		r.comparisons = append(r.comparisons, decodeComparison(c))
	}
	return r
}

func decodeComparison(stored *record.Comparison) comparison {
	c := comparison{query: stored.GetQuery(), features: stored.GetFeatures(), share: stored.GetShare(), term: stored.GetTerm()}
	for _, g := range stored.GetGrades() {
		c.grades = append(c.grades, grade{g.GetArm(), g.GetValue(), g.GetWeight()})
	}
	return c
}

func (d *decoder) arm(stored *record.Arm) *arm {
	c := stored.GetChange()
	a := &arm{
		name: stored.GetName(), retired: d.sums(stored.GetRetired()), fit: d.ridge(stored.GetFit()), noise: decodeAverage(stored.GetNoise()),
		change: cusum{c.GetUp(), c.GetDown(), c.GetImprovement(), c.GetTries(), c.GetLatest(), c.GetSince()},
	}
	for _, stage := range stored.GetStages() {
		a.stages = append(a.stages, d.sums(stage))
	}
	for _, h := range stored.GetHosts() {
		d.require(len(h.GetFeatures()) == d.size)
		a.hosts = append(a.hosts, host{h.GetProvider(), h.GetFeatures(), h.GetTotal()})
	}
	return a
}

func (d *decoder) sums(stored *record.Sums) sums {
	if len(stored.GetMoment()) == 0 {
		return sums{}
	}
	d.require(len(stored.GetMoment()) == d.size && len(stored.GetGram()) == triangle(d.size))
	return sums{stored.GetGram(), stored.GetMoment(), stored.GetCount()}
}

func (d *decoder) ridge(stored *record.Ridge) ridge {
	d.require(len(stored.GetWeights()) == d.size && len(stored.GetInverse()) == triangle(d.size))
	return ridge{stored.GetInverse(), stored.GetWeights()}
}

func decodeAverage(stored *record.Average) average {
	return average{stored.GetMean(), stored.GetCount()}
}
