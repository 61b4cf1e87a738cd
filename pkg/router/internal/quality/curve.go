package quality

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// A curve's sums are halved whenever they hold this many decisions.
	curveDecisions = 600
	// keptCurves lets replicas that disagree, as in a roll-out, each go on with their own.
	keptCurves = 2
	steps      = 64
)

// weights are the weights of cost that a curve has a point for, in reward per dollar. They rise by
// half at each step, which covers a value_usd from $1,000 down to $0.00000001. Curves are stored by them.
var weights = func() (w [steps]float64) {
	w[0] = 0.001
	for k := 1; k < steps; k++ {
		w[k] = 1.5 * w[k-1]
	}
	return w
}()

// curveFor returns nil before a price list's first decision.
func curveFor(q *record.Quality, list *record.PriceList) *record.Curve {
	for _, c := range q.GetCurves() {
		if c.PriceList == list.Id {
			return c
		}
	}
	return nil
}

// ensureCurve starts afresh when prices or providers change, as the old choices then mean nothing.
func ensureCurve(q *record.Quality, list *record.PriceList) *record.Curve {
	c := curveFor(q, list)
	if c == nil {
		n := len(list.Providers)
		c = &record.Curve{
			PriceList: list.Id, ProviderRewards: make([]float64, n), ProviderCostsUsd: make([]float64, n),
			RewardSteps: make([]float64, steps), CostUsdSteps: make([]float64, steps),
			MovedSteps: make([]float64, steps), MarginSteps: make([]float64, steps),
		}
		q.Curves = append(q.Curves[max(0, len(q.Curves)+1-keptCurves):], c)
	}
	if c.Decisions+c.Skipped >= curveDecisions {
		for _, sums := range [][]float64{c.RewardSteps, c.CostUsdSteps, c.MovedSteps, c.MarginSteps, c.ProviderRewards, c.ProviderCostsUsd} {
			floats.Scale(0.5, sums)
		}
		halve(&c.Decisions, &c.Reward, &c.CostUsd, &c.Moved, &c.Skipped, &c.BudgetBound, &c.Unproven, &c.ExtraLoss)
	}
	return c
}

func halve(sums ...*float64) {
	for _, sum := range sums {
		*sum /= 2
	}
}

// point is what a way of choosing gives: for one decision, or as a mean.
type point struct {
	reward, costUSD float64
	moved           float64 // the share of requests that the reference does not serve
	margin          float64 // by which the reward may be too high
}

func pointOf(d decision.Decision, i, reference int) point {
	p := point{reward: min(max(float64(d.Values[i]), 0), 1), costUSD: float64(d.CostsUsd[i])}
	if i != reference {
		p.moved, p.margin = 1, figure(d.Margins, i)
	}
	return p
}

// figure reads a list that is left empty when it would be all zeros.
func figure(figures []float32, i int) float64 {
	if len(figures) == 0 {
		return 0
	}
	return float64(figures[i])
}

// couldServe overlooks a pin: that follows from an earlier choice, whose loss the later turns share.
func couldServe(d decision.Decision, i int) bool {
	return d.Exclusions[i] == routerdv1.Exclusion_EXCLUSION_UNSPECIFIED || d.Exclusions[i] == routerdv1.Exclusion_EXCLUSION_PINNED
}

// addToCurve adds a decision, and what the router itself chose in it.
func addToCurve(q *record.Quality, c *record.Curve, d decision.Decision, reference int, own point) {
	c.Decisions++
	c.Reward, c.CostUsd, c.Moved = c.Reward+own.reward, c.CostUsd+own.costUSD, c.Moved+own.moved
	options := make([]int, 0, 16)
	for i, listing := range d.List.Providers {
		p := pointOf(d, i, reference)
		c.ProviderRewards[i] += p.reward
		c.ProviderCostsUsd[i] += p.costUSD
		if i == reference || couldServe(d, i) && (reference == mech.Nobody || Proven(q, listing)) {
			options = append(options, i)
		}
	}
	var last point
	for k := 0; k < steps && len(options) > 0; {
		best, until := bestAt(d, options, weights[k])
		p := pointOf(d, best, reference)
		c.RewardSteps[k] += p.reward - last.reward
		c.CostUsdSteps[k] += p.costUSD - last.costUSD
		c.MovedSteps[k] += p.moved - last.moved
		c.MarginSteps[k] += p.margin - last.margin
		k, last = max(k+1, sort.SearchFloat64s(weights[:], until)), p
	}
}

// bestAt returns the option that wins at a weight of cost, and the weight at which a cheaper one overtakes it.
func bestAt(d decision.Decision, options []int, weight float64) (best int, until float64) {
	worth := func(i int) float64 { return float64(d.Values[i]) - figure(d.Penalties, i) - figure(d.Margins, i) }
	merit := func(i int) float64 { return worth(i) - weight*float64(d.CostsUsd[i]) }
	best, until = slices.MaxFunc(options, func(a, b int) int { return cmp.Compare(merit(a), merit(b)) }), math.Inf(1)
	for _, i := range options {
		if saved := float64(d.CostsUsd[best] - d.CostsUsd[i]); saved > 0 {
			until = min(until, (worth(best)-worth(i))/saved)
		}
	}
	return best, until
}

// points returns the mean for each of the weights.
func points(c *record.Curve) (means [steps]point) {
	var sum point
	for k := range means {
		sum = point{sum.reward + c.RewardSteps[k], sum.costUSD + c.CostUsdSteps[k], sum.moved + c.MovedSteps[k], sum.margin + c.MarginSteps[k]}
		means[k] = point{sum.reward / c.Decisions, sum.costUSD / c.Decisions, sum.moved / c.Decisions, sum.margin / c.Decisions}
	}
	return means
}

// alone returns the mean for one provider serving everything.
func alone(c *record.Curve, i int) point {
	return point{reward: c.ProviderRewards[i] / c.Decisions, costUSD: c.ProviderCostsUsd[i] / c.Decisions}
}
