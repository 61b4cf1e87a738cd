package replay

import (
	"math"
	"slices"
	"testing"
)

func TestTheMixLeavesOutWhatABlendBeats(t *testing.T) {
	a, c, e := Point{"a", 1, 0.4}, Point{"c", 3, 0.8}, Point{"e", 7, 0.9}
	mix := frontier([]Point{a, {"under the line", 2, 0.5}, c, {"dearer and worse", 4, 0.7}, e, {"no better", 9, 0.9}})
	if !slices.Equal(mix, []Point{a, c, e}) {
		t.Fatalf("the mix is %v", mix)
	}
	for reward, want := range map[float64]float64{0.1: 1, 0.6: 2, 0.85: 5, 0.9: 7} {
		cost, _ := costAt(mix, reward)
		near(t, "the cost", cost, want)
	}
}

func TestReachIsInterpolatedWithItsError(t *testing.T) {
	setting := func(value float64, rewards, costs []float64) Setting {
		return Setting{value, Score{Reward: NewStat(rewards), CostUSD: NewStat(costs)}}
	}
	s := Sweep{Seeds: 3, Router: []Setting{
		setting(0.1, []float64{0.5, 0.5, 0.5}, []float64{0, 0, 0}),
		setting(0.2, []float64{0.7, 0.7, 0.7}, []float64{2, 6, 10}),
		setting(0.5, []float64{0.7, 0.7, 1}, []float64{20, 20, 20}),
	}}
	// Halfway to the second setting the seeds cost 1, 3 and 5.
	half := s.reach(0.6)
	near(t, "the cost", half.CostUSD, 3)
	near(t, "its standard error", *half.SE, 2/math.Sqrt(3))
	near(t, "the setting", half.ValueUSD, 0.2)
	if lucky, beyond := s.reach(0.75), s.reach(0.9); lucky.SE != nil || beyond != nil {
		t.Errorf("one lucky seed gives %+v, and a reward out of reach %+v", lucky, beyond)
	}
}

func TestASweepRunsFromThriftToQuality(t *testing.T) {
	plan := specialists(150)
	plan.Seeds = 1
	values, err := plan.SweepValues()
	if want := []float64{0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2}; err != nil || !slices.Equal(values, want) {
		t.Fatalf("the values are %v (%v), want %v", values, err, want)
	}
	s, err := RunSweep(t.Context(), plan, []float64{0.0001, 0.1})
	if err != nil {
		t.Fatal(err)
	}
	if thrift, quality := s.Router[0], s.Router[1]; thrift.CostUSD.Mean > 0.0003 || quality.Reward.Mean < 0.8 {
		t.Errorf("the sweep runs from %+v to %+v", thrift, quality)
	}
	if s.Best().Provider != "cheap" || len(s.Targets) != 2 || s.Targets[1].Router == nil {
		t.Errorf("the best is %v, and the targets are %+v", s.Best(), s.Targets)
	}
}
