package mech

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// The oracle gives every prompt a feature of its own, and solves for all weights at once.
func TestSideBySideConvergesOnTheJointSolve(t *testing.T) {
	const size, providers, prompts = 3, 3, 60
	const weights = size * (providers + 1)
	rng := rand.New(rand.NewPCG(1, 0))
	learner := NewLearner([]int{size - 1})
	for range prompts {
		x, difficulty, absent := randomFeatures(rng, size), 0.2*rng.NormFloat64(), rng.IntN(providers+1)
		var rewards []Sample
		for n := range providers {
			if n != absent {
				value := 0.5 + difficulty + x[n]/10 + 0.1*rng.NormFloat64()
				rewards = append(rewards, Sample{Provider: string(rune('a' + n)), Features: x, Value: value, Offline: true})
			}
		}
		learner.LearnSideBySide(rewards)
	}
	r := learner.reward
	for range 50 {
		r.refit()
	}
	common, own := r.penalties()
	joint := newHistory(weights + prompts)
	for i := range weights {
		joint.gram.SetSym(i, i, own[i%size])
		if i < size {
			joint.gram.SetSym(i, i, common[i])
		}
	}
	joint.moment.SetVec(0, common[0]*startReward)
	for p, c := range r.comparisons {
		joint.gram.SetSym(weights+p, weights+p, 1/c.share)
		for _, g := range c.grades {
			x := make([]float64, weights+prompts)
			copy(x, c.features)
			copy(x[size*int(g.arm[0]-'a'+1):], c.features)
			x[weights+p] = 1
			joint.add(Sample{Features: x, Value: g.value, Weight: g.weight})
		}
	}
	var solved mat.VecDense
	if err := solved.SolveVec(joint.gram, joint.moment); err != nil {
		t.Fatal(err)
	}
	for n, a := range r.arms {
		for i, got := range a.fit.weights {
			if want := solved.AtVec(i) + solved.AtVec(size*(n+1)+i); !(math.Abs(got-want) < 1e-4) {
				t.Errorf("weight %d of %s is %v, want %v", i, a.name, got, want)
			}
		}
	}
}

func TestAProviderGradedOnlyOnHardPromptsIsNotTakenForAPoorOne(t *testing.T) {
	rng, x := rand.New(rand.NewPCG(2, 0)), []float64{1, 0}
	together, apart := NewLearner([]int{1}), NewLearner([]int{1})
	for n := range 400 {
		level, rival := 0.8, Sample{Provider: "worse", Value: -0.1}
		if n < 100 {
			level, rival = 0.3, Sample{Provider: "better", Value: 0.1}
		}
		level += 0.1 * rng.NormFloat64()
		rewards := []Sample{{Provider: "usual"}, rival}
		for i := range rewards {
			rewards[i].Features, rewards[i].Offline = x, true
			rewards[i].Value += level + 0.03*rng.NormFloat64()
			apart.Learn(rewards[i])
		}
		together.LearnSideBySide(rewards)
	}
	lead := func(l *Learner) float64 {
		return l.Model().Estimate("better", x, nil).Value - l.Model().Estimate("worse", x, nil).Value
	}
	if lead(together) < 0.03 || lead(apart) > -0.2 {
		t.Errorf("the better provider leads by %.3f side by side, and by %.3f without", lead(together), lead(apart))
	}
}

func TestAWeightOfTwoCountsAsTwoSamples(t *testing.T) {
	weighted, repeated := NewLearner([]int{1}), NewLearner([]int{1})
	sample := Sample{Provider: "a", Features: []float64{1, 1}, Value: 0.2}
	repeated.Learn(sample)
	repeated.Learn(sample)
	sample.Weight = 2
	weighted.Learn(sample)
	got, want := weighted.reward.arms[0].stages[0], repeated.reward.arms[0].stages[0]
	if got.count != want.count || got.moment[1] != want.moment[1] || got.gram[2] != want.gram[2] {
		t.Errorf("got %v, want %v", got, want)
	}
}
