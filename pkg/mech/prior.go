package mech

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Prior is the buyer's belief about a bidder's cost, a share of list price from a floor to 1.
// It gives the virtual cost ψ(b) = b + F(b)/f(b), which strictly increases.
type Prior struct {
	floor float64
	rent  func(bid float64) float64 // F(b)/f(b)
}

// UniformPrior holds every cost from floor to 1 equally likely.
func UniformPrior(floor float64) (Prior, error) {
	return newPrior(floor, func(bid float64) float64 { return bid - floor })
}

// NoPrior takes bids at face value: ψ(b) = b.
func NoPrior(floor float64) (Prior, error) {
	return newPrior(floor, func(float64) float64 { return 0 })
}

// LogNormalPrior is a log-normal distribution truncated to the range from floor to 1.
// Median and sigma, the deviation of the logarithm, are those before truncation.
func LogNormalPrior(floor, median, sigma float64) (Prior, error) {
	if !(median > 0 && sigma > 0) {
		return Prior{}, errors.New("median and sigma must be above 0")
	}
	logMedian := math.Log(median)
	standard := func(bid float64) float64 { return (math.Log(bid) - logMedian) / sigma }
	below := distuv.UnitNormal.CDF(standard(floor))
	return newPrior(floor, func(bid float64) float64 {
		if bid <= floor {
			return 0
		}
		z := standard(bid)
		return (distuv.UnitNormal.CDF(z) - below) * sigma * bid / distuv.UnitNormal.Prob(z)
	})
}

func newPrior(floor float64, rent func(float64) float64) (Prior, error) {
	const checks = 1000
	if !(floor >= 0 && floor < 1) {
		return Prior{}, fmt.Errorf("floor must be at least 0 and below 1, got %v", floor)
	}
	p := Prior{floor, rent}
	previous := p.VirtualCost(floor)
	for i := 1; i <= checks; i++ {
		bid := floor + (1-floor)*float64(i)/checks
		cost := p.VirtualCost(bid)
		if !(cost > previous) || math.IsInf(cost, 0) {
			return Prior{}, fmt.Errorf("the virtual cost must be finite and strictly increasing, and is not at a bid of %.3f", bid)
		}
		previous = cost
	}
	return p, nil
}

// Floor returns the lowest bid.
func (p Prior) Floor() float64 { return p.floor }

// VirtualCost returns ψ(bid).
func (p Prior) VirtualCost(bid float64) float64 { return bid + p.rent(bid) }

// highestBid returns the highest bid from low to 1 whose virtual cost is at most limit, or low.
func (p Prior) highestBid(low, limit float64) float64 {
	if p.VirtualCost(1) <= limit {
		return 1
	}
	const halvings = 40 // to a millionth of a millionth
	high := 1.0
	for range halvings {
		if middle := (low + high) / 2; p.VirtualCost(middle) <= limit {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
