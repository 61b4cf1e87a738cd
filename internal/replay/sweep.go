package replay

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// qualityShares are the shares of the best provider's reward for which a sweep gives the cost.
var qualityShares = []float64{0.95, 0.99}

// Sweep is how reward trades against cost as value_usd rises.
type Sweep struct {
	Seeds   int       `json:"seeds"`
	Router  []Setting `json:"router"`  // by rising value_usd
	Singles []Point   `json:"singles"` // by rising cost
	// Mix is the corners of the best random mix of providers that ignores the prompt.
	// It ends at the provider with the highest reward.
	Mix     []Point  `json:"mix"`
	Targets []Target `json:"targets"`
}

// Setting is the router's result at one value_usd.
type Setting struct {
	ValueUSD float64 `json:"value_usd"`
	Score
}

// Point is a mean cost and a mean reward.
type Point struct {
	Provider string  `json:"provider"`
	CostUSD  float64 `json:"cost_usd"`
	Reward   float64 `json:"reward"`
}

// Target is what it costs to reach a share of the highest reward of any provider.
type Target struct {
	Quality    float64 `json:"quality"`
	Reward     float64 `json:"reward"`
	MixCostUSD float64 `json:"mix_cost_usd"`
	Router     *Reach  `json:"router"` // nil if no setting reaches the reward
}

// Reach is where the router's curve first gets to a reward.
type Reach struct {
	CostUSD  float64  `json:"cost_usd"`    // interpolated between two settings
	SE       *float64 `json:"cost_usd_se"` // by the jackknife; nil if the reach rests on a single seed
	ValueUSD float64  `json:"value_usd"`   // the higher of those settings
}

// SweepValues returns 1, 2 and 5 times the powers of ten, from where price alone decides to where
// it hardly matters.
func (p Plan) SweepValues() ([]float64, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if p.Pool.KeepQuality != nil {
		return nil, errors.New("--sweep tries a range of value_usd, so remove keep_quality, which takes its place")
	}
	costs := make([]float64, len(p.Pool.Providers))
	for index := range p.Rows {
		for i, a := range p.answers(p.row(index), p.Decisions()) {
			costs[i] += a.costUSD / float64(len(p.Rows))
		}
	}
	high := 300 * slices.Max(costs)
	low := max(3*slices.Min(costs), high/1e5)
	var values []float64
	for exponent := -9; exponent < 9; exponent++ {
		for _, digit := range []float64{1, 2, 5} {
			// Dividing gives the number nearest to the decimal, which multiplying by 0.001 may not.
			if v := digit * math.Pow10(max(exponent, 0)) / math.Pow10(max(-exponent, 0)); v >= low && v <= high {
				values = append(values, v)
			}
		}
	}
	if len(values) == 0 {
		return nil, errors.New("--sweep: the providers cost nothing on these rows, so value_usd makes no difference")
	}
	return values, nil
}

// RunSweep runs the plan at each of the values, which rise.
func RunSweep(ctx context.Context, p Plan, values []float64) (*Sweep, error) {
	s := &Sweep{Seeds: p.Seeds}
	var report *Report
	for _, value := range values {
		var err error
		p.Pool.ValueUSD = &value
		if report, err = Run(ctx, p); err != nil {
			return nil, err
		}
		s.Router = append(s.Router, Setting{value, report.Router})
	}
	for _, single := range report.Singles {
		s.Singles = append(s.Singles, Point{single.Provider, single.CostUSD.Mean, single.Reward.Mean})
	}
	slices.SortStableFunc(s.Singles, func(a, b Point) int {
		return cmp.Or(cmp.Compare(a.CostUSD, b.CostUSD), cmp.Compare(b.Reward, a.Reward))
	})
	s.Mix = frontier(s.Singles)
	for _, quality := range qualityShares {
		reward := quality * s.Best().Reward
		mixCost, _ := costAt(s.Mix, reward)
		s.Targets = append(s.Targets, Target{Quality: quality, Reward: reward, MixCostUSD: mixCost, Router: s.reach(reward)})
	}
	return s, nil
}

// Best returns the provider with the highest reward.
func (s *Sweep) Best() Point { return s.Mix[len(s.Mix)-1] }

// frontier returns the rising part of the upper convex hull of points ordered by cost.
func frontier(points []Point) (hull []Point) {
	for _, c := range points {
		if len(hull) > 0 && c.Reward <= hull[len(hull)-1].Reward {
			continue
		}
		for len(hull) >= 2 {
			a, b := hull[len(hull)-2], hull[len(hull)-1]
			if (b.Reward-a.Reward)*(c.CostUSD-a.CostUSD) > (c.Reward-a.Reward)*(b.CostUSD-a.CostUSD) {
				break
			}
			hull = hull[:len(hull)-1]
		}
		hull = append(hull, c)
	}
	return hull
}

// costAt returns the cost at which a line through the points first reaches a reward, and the index
// of the point that ends that segment. The index is -1 if it never does.
func costAt(points []Point, reward float64) (costUSD float64, index int) {
	index = slices.IndexFunc(points, func(p Point) bool { return p.Reward >= reward })
	if index <= 0 {
		return points[0].CostUSD, index
	}
	a, b := points[index-1], points[index]
	return a.CostUSD + (b.CostUSD-a.CostUSD)*(reward-a.Reward)/(b.Reward-a.Reward), index
}

func (s *Sweep) reach(reward float64) *Reach {
	cost, index := costAt(s.curve(func(of Stat) float64 { return of.Mean }), reward)
	if index < 0 {
		return nil
	}
	reach := &Reach{CostUSD: cost, ValueUSD: s.Router[index].ValueUSD}
	if s.Seeds == 1 {
		return reach
	}
	others, costs := float64(s.Seeds-1), make([]float64, s.Seeds)
	for seed := range costs {
		without := s.curve(func(of Stat) float64 { return (floats.Sum(of.Values) - of.Values[seed]) / others })
		if costs[seed], index = costAt(without, reward); index < 0 {
			return reach
		}
	}
	reach.SE = new(others * NewStat(costs).SE)
	return reach
}

func (s *Sweep) curve(summary func(Stat) float64) []Point {
	points := make([]Point, len(s.Router))
	for i, setting := range s.Router {
		points[i] = Point{CostUSD: summary(setting.CostUSD), Reward: summary(setting.Reward)}
	}
	return points
}
