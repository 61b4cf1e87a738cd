package mech

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Rewards for one prompt share a term: how hard the prompt is, beyond what its features show.
// Each is learned with that term taken off, and counts for more, as less noise is left in it.
// The terms and the weights depend on each other, so refit estimates them in turn. That converges
// on the generalised least-squares solution, without a matrix that joins the providers.

const (
	// openComparisons is how many prompts' terms are still revised. Older ones stay as they are.
	openComparisons = 512
	// comparisonRounds is how often one refit revises them. The next goes on from there.
	comparisonRounds = 8
	// The prompt's share of the noise's variance starts at what public sets show, and is then learned.
	// The cap keeps the rounds converging when rewards agree almost exactly.
	startPromptShare = 0.45
	maxPromptShare   = 0.85
)

// comparison is one prompt with several providers' rewards.
type comparison struct {
	query    int64
	features []float64
	grades   []grade
	share    float64 // of the noise's variance, that the prompt was thought to cause
	term     float64 // what has been taken off each reward in the sums
}

type grade struct {
	arm           string
	value, weight float64
}

// LearnSideBySide takes in the rewards of different providers for one prompt. They must have the
// same Query and Features, and cannot be retracted. A provider that was only graded on hard
// prompts is then not taken for a poor one.
func (l *Learner) LearnSideBySide(rewards []Sample) {
	if len(rewards) < 2 {
		for _, sample := range rewards {
			l.Learn(sample)
		}
		return
	}
	r := l.reward
	c := comparison{query: rewards[0].Query, features: slices.Clone(resized(rewards[0].Features, r.size())), share: r.promptShare()}
	var sum, squares float64
	for _, sample := range rewards {
		residual := sample.Value - floats.Dot(r.arm(sample.model()).fit.weights, c.features)
		sum, squares = sum+residual, squares+square(residual)
		sample.Features = c.features
		l.feedback.note(sample)
		r.learn(sample, sample.Value, 1/(1-c.share))
		c.grades = append(c.grades, grade{sample.model(), sample.Value, sample.weight() / (1 - c.share)})
	}
	n := float64(len(rewards))
	r.comparedNoise.add(squares/n, 1)
	r.unsharedNoise.add(max(0, squares-square(sum)/n)/(n-1), 1)
	r.comparisons = append(r.comparisons, c)
	if len(r.comparisons) > openComparisons {
		r.revise(&r.comparisons[0])
		r.comparisons = slices.Delete(r.comparisons, 0, 1)
	}
}

// promptShare returns the share of the noise's variance that rewards for one prompt have in common.
func (r *regression) promptShare() float64 {
	if r.comparedNoise.mean == 0 {
		return startPromptShare
	}
	measured := 1 - r.unsharedNoise.mean/r.comparedNoise.mean
	return max(0, min(maxPromptShare, measured+(startPromptShare-measured)*guessWeight/r.comparedNoise.count))
}

// revise estimates a prompt's term from the present weights, and corrects the sums to match.
func (r *regression) revise(c *comparison) {
	c.features = resized(c.features, r.size())
	var residuals, weights float64
	for _, g := range c.grades {
		if a := r.holder(g.arm, c.query); a != nil {
			residuals += g.weight * (g.value - floats.Dot(a.fit.weights, c.features))
			weights += g.weight
		}
	}
	term := c.share * residuals / (1 + c.share*weights)
	for _, g := range c.grades {
		if a := r.holder(g.arm, c.query); a != nil {
			floats.AddScaled(a.stages[r.spanOf(c.query)].moment, g.weight*(c.term-term), c.features)
		}
	}
	c.term = term
}

// holder returns the named arm, if a query's sample is still in its live sums.
func (r *regression) holder(name string, query int64) *arm {
	i, found := r.find(name)
	if !found || r.hasRetired(r.arms[i], query) || r.arms[i].stages[r.spanOf(query)].moment == nil {
		return nil
	}
	return r.arms[i]
}
