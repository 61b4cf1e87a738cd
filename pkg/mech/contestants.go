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
	// finds one that has improved.
	longShotShare = 0.1
	// pricedOutSamples is about how often a provider that could never earn its price back is still
	// measured, so that the operator can be told what it would give.
	pricedOutSamples = 5
	// untriedHostDeviation is how far a host with no samples is expected to lie from its model.
	// The chance that a host is compared falls with the square of its deviation, as a share of this.
	untriedHostDeviation = 0.045
	// maxHostGap is the most that a host is likely to answer better than another. One that is further
	// behind on price or speed would not take over anyway.
	maxHostGap = 0.3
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
	if host := secondHost(offers, chosen, rng); host != Nobody && len(chosen) < count {
		chosen = append(chosen, host)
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

// secondHost returns the host that would take over from the first contestant, for as long as it is
// unclear whether they answer alike. A damaged copy shows only beside a sound one.
func secondHost(offers []Offer, chosen []int, rng *rand.Rand) int {
	if len(chosen) == 0 {
		return Nobody
	}
	first, second := &offers[chosen[0]], Nobody
	for i := range offers {
		o := &offers[i]
		rival := i != chosen[0] && !o.Excluded && o.model() == first.model() && o.Merit() > first.Merit()-maxHostGap
		if rival && (second == Nobody || o.Merit() > offers[second].Merit()) {
			second = i
		}
	}
	if second == Nobody || slices.Contains(chosen, second) || rng.Float64()*square(untriedHostDeviation) >= offers[second].hostVariance {
		return Nobody
	}
	return second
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
