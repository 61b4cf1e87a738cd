//go:build !race

// These 160,000 trials take a quarter of an hour under the race detector. The other tests of shadow
// mode take the same paths with it.

package router_test

import (
	"math"
	"math/rand/v2"
	"testing"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// Answers are right or wrong, and the two sides independent: the noisiest grades that are usual.
func TestSlowLookingAfterEveryTrialSeldomMisleads(t *testing.T) {
	const runs, trials, cheap, dear = 200, 800, 0.7, 0.8
	misses, reach := 0, 0.0
	for seed := range runs {
		m := newMarket(t, cheapAndDear(shadowMode, trialsAt(1), "value_usd: 0.000001"), 0)
		rng, missed := rand.New(rand.NewPCG(uint64(seed), 2)), false
		var d *pb.Interval
		for range trials {
			m.quality["cheap"], m.quality["dear"] = math.Floor(cheap+rng.Float64()), math.Floor(dear+rng.Float64())
			m.serve(&pb.RouteRequest{Prompt: "hello"})
			d = m.status().Trials.RewardDifference
			missed = missed || cheap-dear < d.Low || cheap-dear > d.High
		}
		if missed {
			misses++
		}
		reach = max(reach, d.High-d.Mean)
		_ = m.Close()
	}
	t.Logf("%d of %d runs missed, and the widest interval reaches %.4f", misses, runs, reach)
	if misses > runs/20 || reach > 0.07 {
		t.Errorf("want at most %d misses and a reach of 0.07", runs/20)
	}
}
