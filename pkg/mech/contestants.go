package mech

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// trialOptimism is the number of standard errors by which a contestant gets the benefit of the doubt.
	trialOptimism = 2
	// longShotShare is how many trials take in a provider that could not win even so. It is what
	// finds one that has improved, or a host that serves a damaged copy.
	longShotShare = 0.1
)

// Contestants chooses whose answers a trial grades, as indexes of the offers. It starts with the
// required ones, and adds those that could be best until there are count. It may return fewer,
// where more would be money wasted. It reads no bid.
func Contestants(offers []Offer, required []int, count int, rng *rand.Rand) []int {
	var chosen []int
	for _, i := range required {
		if i != Nobody && !slices.Contains(chosen, i) {
			chosen = append(chosen, i)
		}
	}
	for longShot := rng.Float64() < longShotShare; len(chosen) < count; longShot = false {
		next := nextContestant(offers, chosen, longShot, rng)
		if next == Nobody && !longShot {
			break
		} else if next != Nobody {
			chosen = append(chosen, next)
		}
	}
	return chosen
}

// nextContestant returns the offer with the highest upper bound, or for a long shot any.
func nextContestant(offers []Offer, chosen []int, longShot bool, rng *rand.Rand) int {
	leader := math.Inf(-1)
	for _, i := range chosen {
		leader = max(leader, offers[i].Merit())
	}
	next, highest := Nobody, math.Inf(-1)
	for i := range offers {
		o := &offers[i]
		if o.Excluded || slices.Contains(chosen, i) {
			continue
		}
		// A provider that could never earn its price back is still measured a few times, so that
		// the operator can be told what it would give.
		cost := o.Penalty + o.Cost*(1-0.5/math.Sqrt(o.samples))
		if o.ceiling()-cost < leader && rng.Float64()*square(o.samples) > square(pricedOutSamples) {
			continue
		}
		bound := o.Value + trialOptimism*o.Deviation - cost
		if longShot {
			bound = rng.Float64()
		} else if slices.ContainsFunc(chosen, func(c int) bool { return offers[c].model() == o.model() }) {
			continue
		}
		if bound > highest {
			next, highest = i, bound
		}
	}
	return next
}

const pricedOutSamples = 5
