package mech_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/routerd/routerd/pkg/mech"
)

func TestVirtualCostFollowsFromTheDensity(t *testing.T) {
	logNormal := func(b float64) float64 { return math.Exp(-math.Pow(math.Log(b/0.5)/0.4, 2)/2) / b }
	for name, c := range map[string]struct {
		prior   *mech.Prior
		density func(float64) float64 // up to a factor, which cancels
	}{
		"uniform":   {checkedPrior(mech.UniformPrior(0.3)), func(float64) float64 { return 1 }},
		"lognormal": {checkedPrior(mech.LogNormalPrior(0.3, 0.5, 0.4)), logNormal},
	} {
		for _, bid := range []float64{0.3, 0.31, 0.5, 0.8, 1} {
			want := bid + quad.Fixed(c.density, 0.3, bid, 50, nil, 0)/c.density(bid)
			if got := c.prior.VirtualCost(bid); !(math.Abs(got-want) < 1e-9) {
				t.Errorf("%s: ψ(%v) = %v, want %v", name, bid, got, want)
			}
		}
	}
}

func TestNoPriorTakesBidsAtFaceValue(t *testing.T) {
	if prior := checkedPrior(mech.NoPrior(0.3)); prior.VirtualCost(0.7) != 0.7 || prior.Floor() != 0.3 {
		t.Errorf("ψ(0.7) = %v, from a floor of %v", prior.VirtualCost(0.7), prior.Floor())
	}
}

func TestLogNormalPriorMayStartAtZero(t *testing.T) {
	if got := checkedPrior(mech.LogNormalPrior(0, 0.5, 0.5)).VirtualCost(0); got != 0 {
		t.Errorf("ψ(0) = %v", got)
	}
}

func TestUnusablePriorsAreRefused(t *testing.T) {
	for _, floor := range []float64{-0.1, 1, math.NaN()} {
		if _, err := mech.UniformPrior(floor); err == nil {
			t.Errorf("a floor of %v was accepted", floor)
		}
	}
	// The last is so narrow that its density vanishes within the range.
	for _, p := range [][2]float64{{0, 0.5}, {0.5, 0}, {math.NaN(), 0.5}, {0.5, math.Inf(1)}, {0.5, 0.001}} {
		if _, err := mech.LogNormalPrior(0.2, p[0], p[1]); err == nil {
			t.Errorf("a median of %v with a sigma of %v was accepted", p[0], p[1])
		}
	}
}
