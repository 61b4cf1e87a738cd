package mech

import (
	"math/rand/v2"
	"testing"
)

// lateShares runs two kinds of prompt in strict turn past posted-price providers, and returns each
// provider's share of each kind over the last quarter. Rewards stop after the given query.
func lateShares(seed uint64, skills [][2]float64, costs []float64, queries, lastReward int64) [][2]float64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	learner, offers, shares := NewLearner([]int{2}), make([]Offer, len(skills)), make([][2]float64, len(skills))
	for n := range queries {
		x, model := []float64{1, 0, 0}, learner.Model()
		x[1+n%2] = 1
		for i := range offers {
			offers[i].Provider, offers[i].Cost = string(rune('a'+i)), costs[i]
			offers[i].Estimate = model.Estimate(offers[i].Provider, x, nil)
		}
		winner := Rules{Policy: Monotone}.Decide(Query{Number: n, Offers: offers}, rng).Winner
		offers[winner].Attempts++
		if n <= lastReward {
			sample := Sample{Provider: offers[winner].Provider, Query: n, Features: x}
			if rng.Float64() < skills[winner][n%2] {
				sample.Value = 1
			}
			learner.Learn(sample)
			offers[winner].Answered++
		}
		if n >= queries*3/4 {
			shares[winner][n%2] += 8 / float64(queries)
		}
	}
	return shares
}

func TestASpecialistIsFound(t *testing.T) {
	for seed := range uint64(8) {
		shares := lateShares(seed, [][2]float64{{0.9, 0.2}, {0.9, 0.9}}, []float64{0.01, 0.2}, 4000, 4000)
		if shares[0][0] < 0.8 || shares[1][1] < 0.8 {
			t.Errorf("seed %d: shares by provider and kind are %.2f", seed, shares)
		}
	}
}

func TestExplorationDiesDownWithoutFeedback(t *testing.T) {
	for _, lastReward := range []int64{-1, 20, 100} {
		shares := lateShares(1, [][2]float64{{0.7, 0.7}, {0.6, 0.6}}, []float64{0.01, 0.25}, 20_000, lastReward)
		if dear := (shares[1][0] + shares[1][1]) / 2; dear > 0.03 {
			t.Errorf("with rewards up to query %d, the dear provider still gets %.3f", lastReward, dear)
		}
	}
}

func TestAProviderThatCouldNeverEarnItsPriceIsNotExplored(t *testing.T) {
	if shares := lateShares(1, [][2]float64{{0.6, 0.6}, {1, 1}}, []float64{0.01, 1.5}, 4000, 4000); shares[1] != [2]float64{} {
		t.Errorf("it gets %v", shares[1])
	}
}
