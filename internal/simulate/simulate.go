// Package simulate repeats the paper's experiments on package mech, for every policy.
package simulate

import (
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/routerd/routerd/pkg/mech"
)

// FitFrom is the first round that the exponent of regret is fitted on.
const FitFrom = 10_000

// Experiment is some runs under one model of rewards.
type Experiment struct {
	Rewards  Rewards
	Policies []mech.Policy
	Rounds   int64
	Seeds    int // at least 2
}

// Curve is one policy's course, averaged over the runs.
type Curve struct {
	Rewards Rewards     `json:"rewards"`
	Policy  mech.Policy `json:"policy"`
	// Exponent is the k for which regret grows as roundsᵏ from FitFrom on; nil if the run is too short.
	Exponent *float64 `json:"exponent"`
	Points   []Point  `json:"points"`
}

// Point holds sums from the first round, in units of reward. A margin is half of a 95% interval.
type Point struct {
	Round        int64   `json:"round"`
	Regret       float64 `json:"regret"`
	RegretMargin float64 `json:"regret_margin"`
	// RegretPerRound is the mean since the point before.
	RegretPerRound float64 `json:"regret_per_round"`
	// Resampling is the virtual surplus, at the true bids, that a clairvoyant would lose to the same draws.
	Resampling    float64 `json:"resampling_loss"`
	Revenue       float64 `json:"revenue"`
	RevenueMargin float64 `json:"revenue_margin"`
	Clairvoyant   float64 `json:"clairvoyant_revenue"`
}

// Run returns a curve for each policy. It calls done, from any goroutine, as each run ends.
func (e Experiment) Run(ctx context.Context, done func()) ([]Curve, error) {
	marks := marks(e.Rounds)
	runs := make([][][]tally, e.Seeds) // by seed, policy and mark
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for seed := range runs {
		group.Go(func() (err error) {
			if runs[seed], err = e.run(ctx, uint64(seed), marks); err == nil {
				done()
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	curves := make([]Curve, len(e.Policies))
	for p, policy := range e.Policies {
		var points []Point
		var before Point
		for m, round := range marks {
			mean := func(of func(tally) float64) (float64, float64) {
				samples := make([]float64, len(runs))
				for seed, run := range runs {
					samples[seed] = of(run[p][m])
				}
				return Interval(samples, 0.95)
			}
			point := Point{Round: round}
			point.Regret, point.RegretMargin = mean(func(t tally) float64 { return t.regret })
			point.Revenue, point.RevenueMargin = mean(func(t tally) float64 { return t.revenue })
			point.Resampling, _ = mean(func(t tally) float64 { return t.resampling })
			point.Clairvoyant, _ = mean(func(t tally) float64 { return t.clairvoyant })
			point.RegretPerRound = (point.Regret - before.Regret) / float64(round-before.Round)
			points, before = append(points, point), point
		}
		curves[p] = Curve{Rewards: e.Rewards, Policy: policy, Exponent: exponent(points), Points: points}
	}
	return curves, nil
}

// marks returns the rounds at which a run is measured: ten to each power of ten, and the last.
func marks(rounds int64) []int64 {
	var marks []int64
	for tenths := 10.0; ; tenths++ {
		mark := int64(math.Round(math.Pow(10, tenths/10)))
		if mark >= rounds {
			return append(marks, rounds)
		}
		marks = append(marks, mark)
	}
}

// exponent is the least-squares slope of log regret against log rounds.
func exponent(points []Point) *float64 {
	var rounds, regrets []float64
	for _, p := range points {
		if p.Round >= FitFrom && p.Regret > 0 {
			rounds, regrets = append(rounds, math.Log(float64(p.Round))), append(regrets, math.Log(p.Regret))
		}
	}
	if len(rounds) < 3 {
		return nil
	}
	_, slope := stat.LinearRegression(rounds, regrets, nil, false)
	return &slope
}

// Milestones returns the points at the powers of ten from 1,000 up, and the last.
func (c Curve) Milestones() []Point {
	last := c.Points[len(c.Points)-1].Round
	return slices.DeleteFunc(slices.Clone(c.Points), func(p Point) bool {
		power := int64(1000)
		for power < p.Round {
			power *= 10
		}
		return p.Round != power && p.Round != last
	})
}

// Interval returns the mean of independent samples, and half the width of Student's interval for it.
func Interval(samples []float64, confidence float64) (mean, margin float64) {
	mean, deviation := stat.MeanStdDev(samples, nil)
	n := float64(len(samples))
	return mean, distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile((1+confidence)/2) * deviation / math.Sqrt(n)
}
