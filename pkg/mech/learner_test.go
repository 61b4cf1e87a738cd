package mech

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func randomFeatures(rng *rand.Rand, size int) []float64 {
	x := make([]float64, size)
	x[0] = 1
	for i := 1; i < size; i++ {
		if rng.IntN(3) > 0 {
			x[i] = rng.NormFloat64() / 2
		}
	}
	return x
}

// history keeps a provider's samples as one dense problem, to be solved the slow way.
type history struct {
	gram   *mat.SymDense
	moment *mat.VecDense
}

func newHistory(size int) history {
	return history{mat.NewSymDense(size, nil), mat.NewVecDense(size, nil)}
}

func (h history) add(l Sample) {
	x := mat.NewVecDense(len(l.Features), l.Features)
	h.gram.SymRankOne(h.gram, l.weight(), x)
	h.moment.AddScaledVec(h.moment, l.weight()*l.Value, x)
}

// expectSolved compares a model's estimate with a fresh ridge solve around the common weights.
func (h history) expectSolved(t *testing.T, learner *Learner, provider string, x []float64, tolerance float64) {
	t.Helper()
	r := learner.reward
	a, b := mat.DenseCopyOf(h.gram), mat.VecDenseCopyOf(h.moment)
	for i, penalty := range r.penalty {
		a.Set(i, i, a.At(i, i)+penalty)
		b.SetVec(i, b.AtVec(i)+penalty*r.common[i])
	}
	features := mat.NewVecDense(len(x), x)
	var solved mat.VecDense
	if err := solved.SolveVec(a, features); err != nil {
		t.Fatal(err)
	}
	value, deviation := mat.Dot(&solved, b), math.Sqrt(r.noiseVariance()*mat.Dot(&solved, features))
	got := learner.Model().Estimate(provider, x, nil)
	if !(math.Abs(got.Value-value) < tolerance && math.Abs(got.Deviation-deviation) < tolerance) {
		t.Fatalf("%s: estimated %v ± %v, and a fresh solve gives %v ± %v", provider, got.Value, got.Deviation, value, deviation)
	}
}

func TestUpdatesEqualANaiveSolve(t *testing.T) {
	for seed := range uint64(5) {
		rng := rand.New(rand.NewPCG(seed, 0))
		learner := NewLearner([]int{3, 4})
		histories := map[string]history{"a": newHistory(8), "b": newHistory(8), "c": newHistory(8)}
		for query := range int64(1200) {
			provider, x := string(rune('a'+rng.IntN(3))), randomFeatures(rng, 8)
			sample := Sample{Provider: provider, Query: query * 20, Features: x, Value: 0.5 + 0.1*x[1] + 0.2*rng.NormFloat64()}
			learner.Learn(sample)
			histories[provider].add(sample)
			if rng.IntN(10) == 0 {
				sample.Retract = true
				learner.Learn(sample)
				histories[provider].add(sample)
			}
			histories[provider].expectSolved(t, learner, provider, randomFeatures(rng, 8), 1e-9)
		}
	}
}

// The common weights, and each provider's, are those of one large ridge regression on them all.
func TestRefitEqualsTheJointSolve(t *testing.T) {
	const size, providers = 5, 3
	rng := rand.New(rand.NewPCG(1, 0))
	learner, joint := NewLearner([]int{size - 1}), newHistory(size*(providers+1))
	for range 300 {
		n, x := rng.IntN(providers), randomFeatures(rng, size)
		sample := Sample{Provider: string(rune('a' + n)), Features: x, Value: rng.Float64() + x[n+1]/4, Offline: true}
		learner.Learn(sample)
		sample.Features = make([]float64, size*(providers+1))
		copy(sample.Features, x)
		copy(sample.Features[size*(n+1):], x)
		joint.add(sample)
	}
	r := learner.reward
	common, own := r.penalties()
	r.refit()
	for i := range size * (providers + 1) {
		penalty := own[i%size]
		if i < size {
			penalty = common[i]
		}
		joint.gram.SetSym(i, i, joint.gram.At(i, i)+penalty)
	}
	joint.moment.SetVec(0, joint.moment.AtVec(0)+common[0]*startReward)
	var weights mat.VecDense
	if err := weights.SolveVec(joint.gram, joint.moment); err != nil {
		t.Fatal(err)
	}
	for n, a := range r.arms {
		for i, got := range a.fit.weights {
			if want := weights.AtVec(i) + weights.AtVec(size*(n+1)+i); !(math.Abs(got-want) < 1e-9) {
				t.Errorf("weight %d of %s is %v, want %v", i, a.name, got, want)
			}
		}
	}
}

func TestAMillionNearlyIdenticalUpdatesStayExact(t *testing.T) {
	const size = 8
	rng := rand.New(rand.NewPCG(2, 0))
	learner, all, base := NewLearner([]int{size - 1}), newHistory(size), randomFeatures(rng, size)
	x := make([]float64, size)
	for range 1_000_000 {
		copy(x, base)
		x[1+rng.IntN(size-1)] += 1e-6 * rng.NormFloat64()
		sample := Sample{Provider: "a", Features: x, Value: rng.Float64(), Offline: true} // one stage, so nothing retires
		learner.Learn(sample)
		all.add(sample)
	}
	all.expectSolved(t, learner, "a", base, 1e-6)
	all.expectSolved(t, learner, "a", randomFeatures(rng, size), 1e-6)
}

func TestRetiredStagesAreForgotten(t *testing.T) {
	learner, x := NewLearner([]int{1}), []float64{1, 0}
	for range 1000 {
		learner.Learn(Sample{Provider: "old", Features: x, Value: 0.1})
	}
	before := learner.Model().Estimate("old", x, nil)
	for n := range int64(50_000) {
		learner.Learn(Sample{Provider: "busy", Query: 20 * n, Features: x, Value: 0.8})
	}
	after := learner.Model().Estimate("old", x, nil)
	if math.Abs(before.Value-0.1) > 0.01 || after.Value < 0.7 || after.Deviation < 10*before.Deviation {
		t.Errorf("the idle provider went from %+v to %+v", before, after)
	}
	if stages := len(learner.reward.arms[0].stages); stages > liveStages {
		t.Errorf("%d stages are kept", stages)
	}
}

func TestSparseFeedbackIsNotForgotten(t *testing.T) {
	learner, x := NewLearner([]int{1}), []float64{1, 0}
	for n := range int64(200) {
		learner.Learn(Sample{Provider: "a", Query: 100_000 * n, Features: x, Value: 0.6})
	}
	if live := learner.reward.arms[0].liveSamples(); live != 200 {
		t.Errorf("%v of 200 samples are left", live)
	}
}

func TestARestoredLearnerGoesOnAlikeAndModelsNeverChange(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 0))
	original, restored, probe := NewLearner([]int{4}), &Learner{}, randomFeatures(rng, 5)
	learn := func(learners ...*Learner) {
		for query := range int64(500) {
			sample := Sample{
				Provider: string(rune('a' + rng.IntN(2))), Query: query, Features: randomFeatures(rng, 5),
				Value: rng.Float64(), Length: rng.IntN(2) == 0, PaperStage: rng.IntN(3),
			}
			for _, l := range learners {
				l.Learn(sample)
			}
		}
	}
	learn(original)
	earlier := original.Model()
	estimate := earlier.Estimate("a", probe, nil)
	encoded, err := original.MarshalBinary()
	if err == nil {
		err = restored.UnmarshalBinary(encoded)
	}
	if err != nil {
		t.Fatal(err)
	}
	learn(original, restored)
	if !reflect.DeepEqual(original.Model(), restored.Model()) {
		t.Error("the restored learner went its own way")
	}
	if earlier.Estimate("a", probe, nil) != estimate || original.Model().Estimate("a", probe, nil) == estimate {
		t.Error("a published model changed, or the learner did not")
	}
}

func TestOutputLengthIsLearnedForEachProviderAndPrompt(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 0))
	learner := NewLearner([]int{1})
	means := map[string][2]float64{"terse": {20, 100}, "wordy": {300, 1500}}
	for range 4000 {
		provider, kind := []string{"terse", "wordy"}[rng.IntN(2)], rng.IntN(2)
		learner.Learn(Sample{Provider: provider, Features: []float64{1, float64(kind)}, Length: true, Value: means[provider][kind] * (0.7 + 0.6*rng.Float64())})
	}
	for provider, want := range means {
		for kind := range 2 {
			if got := learner.Model().Estimate(provider, []float64{1, float64(kind)}, nil).OutputTokens; math.Abs(got/want[kind]-1) > 0.05 {
				t.Errorf("%s on kind %d: predicted %v tokens, want %v", provider, kind, got, want[kind])
			}
		}
	}
}

func TestAGuessAtQualityCountsUntilRewardsOverruleIt(t *testing.T) {
	learner, x, guess := NewLearner([]int{1}), []float64{1, 0}, 0.95
	if got := learner.Model().Estimate("a", x, &guess).Value; math.Abs(got-guess) > 1e-9 {
		t.Errorf("before any reward: %v", got)
	}
	for n := range 200 {
		learner.Learn(Sample{Provider: "a", Features: x, Value: 0.4 * float64(n%2)})
	}
	if got := learner.Model().Estimate("a", x, &guess).Value; math.Abs(got-0.2) > 0.03 {
		t.Errorf("after 200 rewards with a mean of 0.2: %v", got)
	}
}
