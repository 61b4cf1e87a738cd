package mech

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/mech/internal/record"
)

// recordMark precedes a stored record. A gob starts with a length, which is never 0.
const recordMark = 0

// MarshalBinary encodes all that was learned. A learner restored from it goes on bit for bit alike.
func (l *Learner) MarshalBinary() ([]byte, error) {
	return proto.MarshalOptions{Deterministic: true}.MarshalAppend([]byte{recordMark}, l.record())
}

// Clone returns a learner that knows the same, and goes on apart.
func (l *Learner) Clone() *Learner {
	return &Learner{l.reward.clone(), l.length.clone(), l.paper, l.feedback}
}

func (r *regression) clone() *regression {
	c := *r // common and penalty are replaced, and never changed in place
	c.blocks, c.spans, c.arms = slices.Clone(r.blocks), slices.Clone(r.spans), nil
	c.comparisons = slices.Clone(r.comparisons) // only their terms change in place
	for _, original := range r.arms {
		a := *original
		a.fit, a.published, a.retired, a.stages = a.fit.clone(), false, a.retired.clone(), nil
		for _, stage := range original.stages {
			a.stages = append(a.stages, stage.clone())
		}
		a.hosts = slices.Clone(a.hosts)
		for i := range a.hosts {
			a.hosts[i].features = slices.Clone(a.hosts[i].features)
		}
		c.arms = append(c.arms, &a)
	}
	return &c
}

// record shares the learner's vectors.
func (l *Learner) record() *record.Learner {
	stored := &record.Learner{Reward: l.reward.record(), Length: l.length.record()}
	stored.Feedback = &record.Feedback{Rewards: l.feedback.rewards, Latest: l.feedback.latest, Skipped: l.feedback.skipped, Unbounded: l.feedback.unbounded}
	for _, p := range l.paper {
		stored.Paper = append(stored.Paper, &record.PaperStage{Provider: p.provider, Stage: int64(p.stage), Fit: p.fit.record()})
	}
	return stored
}

func (r *regression) record() *record.Regression {
	stored := &record.Regression{
		Common: r.common, Penalty: r.penalty, Noise: r.noise.record(), Samples: r.samples, NextRefit: r.nextRefit,
		ComparedNoise: r.comparedNoise.record(), UnsharedNoise: r.unsharedNoise.record(),
	}
	for _, b := range r.blocks {
		stored.Blocks = append(stored.Blocks, &record.Block{Size: int64(b.size), CommonVariance: b.commonVariance, OwnVariance: b.ownVariance})
	}
	for _, s := range r.spans {
		stored.Spans = append(stored.Spans, &record.Span{FirstStage: int64(s.firstStage), Samples: int64(s.samples)})
	}
	for _, a := range r.arms {
		stored.Arms = append(stored.Arms, a.record())
	}
	for _, c := range r.comparisons {
		stored.Comparisons = append(stored.Comparisons, c.record())
	}
	return stored
}

func (c comparison) record() *record.Comparison {
	stored := &record.Comparison{Query: c.query, Features: c.features, Share: c.share, Term: c.term}
	for _, g := range c.grades {
		stored.Grades = append(stored.Grades, &record.Grade{Arm: g.arm, Value: g.value, Weight: g.weight})
	}
	return stored
}

func (a *arm) record() *record.Arm {
	c := a.change
	stored := &record.Arm{
		Name: a.name, Retired: a.retired.record(), Fit: a.fit.record(), Noise: a.noise.record(),
		Change: &record.Cusum{Up: c.up, Down: c.down, Latest: c.latest, Since: c.since, Improvement: c.improvement, Tries: c.tries},
	}
	for _, stage := range a.stages {
		stored.Stages = append(stored.Stages, stage.record())
	}
	for _, h := range a.hosts {
		stored.Hosts = append(stored.Hosts, &record.Host{Provider: h.provider, Features: h.features, Total: h.total})
	}
	return stored
}

func (s *sums) record() *record.Sums {
	return &record.Sums{Gram: s.gram, Moment: s.moment, Count: s.count}
}

func (r ridge) record() *record.Ridge { return &record.Ridge{Inverse: r.inverse, Weights: r.weights} }

func (a *average) record() *record.Average { return &record.Average{Mean: a.mean, Count: a.count} }
