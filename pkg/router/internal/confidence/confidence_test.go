package confidence

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

func coin(rng *rand.Rand, chance float64) float64 {
	if rng.Float64() < chance {
		return 1
	}
	return 0
}

func TestLookingAfterEverySampleSeldomExcludesTheTruth(t *testing.T) {
	const runs, samples = 200, 800
	for name, c := range map[string]struct {
		truth     float64
		turns     int // in a group, which all have the same value
		draw      func(*rand.Rand) float64
		mostReach float64
	}{
		"right or wrong":      {-0.1, 1, func(r *rand.Rand) float64 { return coin(r, 0.7) - coin(r, 0.8) }, 0.07},
		"graded":              {-0.02, 1, func(r *rand.Rand) float64 { return 0.2*r.NormFloat64() - 0.02 }, 0.03},
		"rare disasters":      {-0.02, 1, func(r *rand.Rand) float64 { return -coin(r, 0.02) }, 0.03},
		"short conversations": {-0.1, 5, func(r *rand.Rand) float64 { return coin(r, 0.7) - coin(r, 0.8) }, 0.16},
		"long conversations":  {-0.1, 50, func(r *rand.Rand) float64 { return coin(r, 0.7) - coin(r, 0.8) }, 0.55},
	} {
		misses, reach := 0, 0.0
		for seed := range runs {
			rng, s, missed := rand.New(rand.NewPCG(uint64(seed), 1)), &record.Sequence{}, false
			for range samples / c.turns {
				value := c.draw(rng)
				for turn := range c.turns {
					Add(s, Group{int64(turn), float64(turn) * value}, value)
					i := Interval(s, 1)
					missed = missed || c.truth < i.Low || c.truth > i.High
				}
			}
			if missed {
				misses++
			}
			reach += marginAt(s, 1, samples) / runs
		}
		t.Logf("%s: %d of %d runs missed, and the interval reaches %.3f", name, misses, runs, reach)
		if misses > runs/20 || reach > c.mostReach {
			t.Errorf("%s: want at most %d misses and a reach of %v", name, runs/20, c.mostReach)
		}
	}
}

func TestTheForecastOfSamplesComesTrue(t *testing.T) {
	s := &record.Sequence{}
	add := func(n int64) {
		for range n {
			Add(s, Group{}, float64(s.Count%2)-0.5)
		}
	}
	add(100)
	add(MoreSamples(s, 1, 0.05))
	if i := Interval(s, 1); math.Abs(i.High-i.Mean-0.05) > 0.001 {
		t.Errorf("got %v", i)
	}
	if settled, hopeless := MoreSamples(s, 1, 0.06), MoreSamples(s, 1, 0); settled != 0 || hopeless != 0 {
		t.Errorf("got %d and %d", settled, hopeless)
	}
}
