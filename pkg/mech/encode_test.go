package mech

import (
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"testing"
)

// learnAtRandom gives each learner the same 300 samples of five features.
func learnAtRandom(seed uint64, learners ...*Learner) {
	rng := rand.New(rand.NewPCG(seed, 0))
	for query := range int64(300) {
		sample := Sample{
			Provider: string(rune('a' + rng.IntN(2))), Query: query, Features: randomFeatures(rng, 5),
			Value: rng.Float64(), Length: rng.IntN(2) == 0, PaperStage: rng.IntN(3),
		}
		for _, l := range learners {
			l.Learn(sample)
		}
	}
}

// The first release wrote the file after learnAtRandom(1), and printed these figures.
func TestALearnerOfFormat1OpensWithWhatItLearned(t *testing.T) {
	encoded, err := os.ReadFile("testdata/format-1.gob")
	learner := new(Learner)
	if err == nil {
		err = learner.UnmarshalBinary(encoded)
	}
	if err != nil {
		t.Fatal(err)
	}
	x := []float64{1, 0.5, -0.5, 0.25, 0}
	e := learner.Model().Estimate("a", x, nil)
	paperValue, paperWidth := learner.paper.estimate("b", 2, x)
	got := []float64{e.Value, e.Deviation, e.OutputTokens, paperValue, paperWidth}
	for i, want := range []float64{0.4942069358, 0.0356104523, 4.4546287266, 0.5377382390, 0.2787401718} {
		if !(math.Abs(got[i]-want) < 1e-9) {
			t.Errorf("figure %d is %v, want %v", i, got[i], want)
		}
	}
	learnAtRandom(2, learner)
}

// compareAtRandom gives each learner the same rewards of two hosts and another model, side by side.
func compareAtRandom(seed uint64, learners ...*Learner) {
	rng := rand.New(rand.NewPCG(seed, 1))
	for range 300 {
		rewards, x := []Sample{{Provider: "a", Model: "m"}, {Provider: "c", Model: "m"}, {Provider: "b"}}, randomFeatures(rng, 5)
		for i := range rewards {
			rewards[i].Query, rewards[i].Features, rewards[i].Value, rewards[i].Explored = 300, x, rng.Float64(), i > 0
		}
		for _, l := range learners {
			l.LearnSideBySide(rewards)
		}
	}
}

func TestACloneGoesOnAlikeAndApart(t *testing.T) {
	original := NewLearner([]int{4})
	learnAtRandom(1, original)
	compareAtRandom(1, original)
	clone, idle, restored := original.Clone(), original.Clone(), new(Learner)
	before, _ := idle.MarshalBinary()
	if err := restored.UnmarshalBinary(before); err != nil {
		t.Fatal(err)
	}
	compareAtRandom(2, original, clone, restored)
	learnAtRandom(2, original, clone, restored)
	if !reflect.DeepEqual(original.Model(), restored.Model()) {
		t.Error("the restored learner went its own way")
	}
	if after, _ := idle.MarshalBinary(); !reflect.DeepEqual(original.Model(), clone.Model()) || !reflect.DeepEqual(before, after) {
		t.Error("a clone went its own way, or learned from another's samples")
	}
}

func TestACutRecordIsRefusedOrUsable(t *testing.T) {
	original := NewLearner([]int{4})
	learnAtRandom(1, original)
	encoded, _ := original.MarshalBinary()
	for size := range len(encoded) {
		if learner := new(Learner); learner.UnmarshalBinary(encoded[:size]) == nil {
			learnAtRandom(2, learner) // it was cut between two of the paper's stages
		}
	}
	stored := original.record()
	stored.Reward.Arms[0].Fit.Inverse = []float64{1}
	d := decoder{size: 5}
	if d.regression(stored.Reward, rewardPrior); !d.malformed {
		t.Error("a matrix of the wrong size was accepted")
	}
}

func TestWideningIsAsIfTheNewFeaturesHadBeenZero(t *testing.T) {
	widened, wide := NewLearner([]int{4}), NewLearner([]int{4, 2, 1})
	learnAtRandom(1, widened, wide)
	x := []float64{1, 0.5, -0.5, 0.25, 0}
	before := widened.Model().Estimate("a", append(x, 1, 1, 1), nil)
	widened.Widen([]int{4, 2, 1})
	widened.Widen([]int{4})
	if after := widened.Model().Estimate("a", x, nil); math.Abs(after.Value-before.Value) > 1e-12 || after.Deviation != before.Deviation {
		t.Errorf("widening changed %+v to %+v", before, after)
	}
	learnAtRandom(2, widened, wide)
	x = append(x, 1, -1, 1)
	for _, l := range []*Learner{widened, wide} {
		l.Learn(Sample{Provider: "a", Query: 300, Features: x, Value: 1, PaperStage: 1})
	}
	got, want := widened.Model().Estimate("a", x, nil), wide.Model().Estimate("a", x, nil)
	gotPaper, _ := widened.paper.estimate("a", 1, x)
	wantPaper, _ := wide.paper.estimate("a", 1, x)
	if !(math.Abs(got.Value-want.Value)+math.Abs(got.Deviation-want.Deviation)+math.Abs(gotPaper-wantPaper) < 1e-9) {
		t.Errorf("got %+v and %v, want %+v and %v", got, gotPaper, want, wantPaper)
	}
}
