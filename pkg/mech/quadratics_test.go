package mech

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestEstimatesMadeTogetherMatchTheDenseFormula(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	features := func() []float64 {
		x := []float64{1}
		for range 120 {
			x = append(x, rng.NormFloat64()*float64(rng.IntN(2)))
		}
		return x
	}
	learner := NewLearner([]int{120})
	offers := []Offer{{Provider: "untried"}}
	for _, provider := range []string{"a", "b", "c", "d", "e", "f"} {
		offers = append(offers, Offer{Provider: provider})
		for range 3 {
			learner.Learn(Sample{Provider: provider, Features: features(), Value: rng.Float64()})
		}
	}
	model, x := learner.Model(), features()
	model.EstimateAll(offers, x, func(int) *float64 { return nil })
	for _, o := range offers {
		_, inverse := model.predict(&o, x, nil)
		want := model.noise * math.Sqrt(inverse.quadratic(x))
		if math.Abs(o.Deviation/want-1) > 1e-12 || o.Estimate != model.Estimate(o.Provider, x, nil) {
			t.Errorf("%s: got %+v, want a deviation of %v, and the same when alone", o.Provider, o.Estimate, want)
		}
	}
}
