package mech

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var plainPrompt = []float64{1, 0}

// rewardHosts gives each host of model m, in turn, right-or-wrong rewards and answers of 900 tokens.
func rewardHosts(l *Learner, model string, rounds int, rng *rand.Rand, means ...float64) {
	for range rounds {
		for i, mean := range means {
			sample := Sample{Provider: string(rune('a' + i)), Model: model, Features: plainPrompt, Offline: true}
			if rng.Float64() < mean {
				sample.Value = 1
			}
			l.Learn(sample)
			sample.Length, sample.Value = true, 900
			l.Learn(sample)
		}
	}
}

func hostOffers(l *Learner, count int) []Offer {
	offers := make([]Offer, count)
	for i := range offers {
		offers[i].Provider, offers[i].Model = string(rune('a'+i)), "m"
	}
	l.Model().EstimateAll(offers, plainPrompt, func(int) *float64 { return nil })
	return offers
}

func TestEqualHostsGetOneEstimateAndANewOneStartsWithIt(t *testing.T) {
	learner := NewLearner([]int{1})
	rewardHosts(learner, "m", 200, rand.New(rand.NewPCG(1, 0)), 0.4, 0.4, 0.4)
	offers := hostOffers(learner, 4)
	for _, o := range offers {
		if o.Value != offers[0].Value || math.Abs(o.Value-0.4) > 0.05 || math.Abs(o.OutputTokens-900) > 20 {
			t.Errorf("%s: %+v", o.Provider, o.Estimate)
		}
	}
	if offers[3].Deviation < 1.5*offers[0].Deviation {
		t.Errorf("the new host is known to ±%v, and an old one to ±%v", offers[3].Deviation, offers[0].Deviation)
	}
}

func TestADamagedHostIsFoundOutAndInTimeForgiven(t *testing.T) {
	learner, rng := NewLearner([]int{1}), rand.New(rand.NewPCG(1, 0))
	rewardHosts(learner, "m", 100, rng, 0.9, 0.9, 0.9, 0.65)
	if offers := hostOffers(learner, 4); offers[3].Value > offers[0].Value-0.12 {
		t.Errorf("the damaged host has %v, and a sound one %v", offers[3].Value, offers[0].Value)
	}
	rewardHosts(learner, "m", 3000, rng, 0.9, 0.9, 0.9)
	if offers := hostOffers(learner, 4); offers[3].Value != offers[0].Value {
		t.Errorf("long after its last sample it has %v, and a sound one %v", offers[3].Value, offers[0].Value)
	}
}

func TestProvidersThatAreGivenAModelKeepWhatTheyLearned(t *testing.T) {
	learner, rng := NewLearner([]int{1}), rand.New(rand.NewPCG(1, 0))
	rewardHosts(learner, "", 300, rng, 0.9, 0.3)
	before := hostOffers(learner, 2)
	rewardHosts(learner, "m", 1, rng, 0.9, 0.3)
	for i, o := range hostOffers(learner, 2) {
		if math.Abs(o.Value-before[i].Value) > 0.03 || len(learner.reward.arms) != 1 {
			t.Errorf("%s went from %v to %v, in %d arms", o.Provider, before[i].Value, o.Value, len(learner.reward.arms))
		}
	}
}

func TestTrialsSpendLittleOnEqualHostsOrThePricedOut(t *testing.T) {
	learner, rng := NewLearner([]int{1}), rand.New(rand.NewPCG(1, 0))
	rewardHosts(learner, "m", 100, rng, 0.8, 0.8, 0.8)
	offers := hostOffers(learner, 6)
	offers[3].Model, offers[4].Model, offers[5].Model = "rival", "dear", "excluded"
	offers[4].Cost, offers[5].Excluded = 3, true
	var entered [6]int
	for range 1000 {
		chosen := Contestants(offers, []int{0, Nobody, 0}, 3, rng)
		if chosen[0] != 0 || len(chosen) > 3 || len(slices.Compact(slices.Sorted(slices.Values(chosen)))) != len(chosen) {
			t.Fatalf("chose %v", chosen)
		}
		for _, i := range chosen {
			entered[i]++
		}
	}
	if hosts := entered[1] + entered[2]; hosts < 20 || hosts > 150 || entered[3] != 1000 || entered[4] > 20 || entered[5] > 0 {
		t.Errorf("of 1,000 trials they entered %v", entered)
	}
}
