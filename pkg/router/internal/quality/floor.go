package quality

import (
	"github.com/routerd/routerd/pkg/router/internal/record"
)

const (
	// Below these counts of rewards an estimate is mostly the prior, which takes all providers for equals.
	provenRewards, referenceRewards = 10, 20
	// leastDecisions is how many a curve needs to stand for the traffic.
	leastDecisions = 20
	// mostIgnoredPacing is about 1% ahead of schedule, where any budget may be by chance.
	mostIgnoredPacing = 1.5
	// marginErrors is the margin in standard errors. It also makes up for the choice falling on
	// whichever estimate is too high. On replayed traffic, less leaves the mean below the floor.
	marginErrors = 1.0
	// lossMargin is a further share of the loss. It keeps quality above the floor, and not around it, when
	// estimates are all but certain.
	lossMargin = 0.1
)

// Margin returns what is taken off the estimate of a provider other than the reference, given its
// standard error. So traffic moves only as far as the evidence allows.
func Margin(deviation float64) float64 { return marginErrors * deviation }

// Proven reports whether a provider's model has had enough rewards to be given traffic.
func Proven(q *record.Quality, provider *record.Listing) bool {
	return q.GetRewards()[provider.ModelName()] >= provenRewards
}

// BudgetWins reports whether a budget that multiplies the weight of cost by pacing sets the floor aside.
func BudgetWins(pacing float64) bool { return pacing > mostIgnoredPacing }

// Setting mixes two weights of cost. Where all requests look alike, no single weight could move
// just a part of them. Its zero value leaves every request with the reference.
type Setting struct {
	low, high float64
	highShare float64
	costUSD   float64 // expected of a request
}

// Weight returns the weight of cost, in reward per dollar, for a uniform draw from 0 up to 1.
// It returns 0 for a request that stays with the reference.
func (s Setting) Weight(draw float64) float64 {
	if draw < s.highShare {
		return s.high
	}
	return s.low
}

// Solve returns the setting in force, for a price list with keep_quality.
func Solve(q *record.Quality, list *record.PriceList) Setting {
	return solve(q, list, list.KeepShare, repayment(calibrationFor(q, list)))
}

// ready reports whether a curve rests on enough to act on.
func ready(q *record.Quality, c *record.Curve, reference *record.Listing) bool {
	return c.GetDecisions() >= leastDecisions && q.GetRewards()[reference.ModelName()] >= referenceRewards
}

// solve returns the cheapest setting that keeps a share of the reference's reward, with some to spare.
func solve(q *record.Quality, list *record.PriceList, share, spare float64) Setting {
	c, index := curveFor(q, list), list.Index(Reference(list))
	if !ready(q, c, list.Providers[index]) {
		return Setting{}
	}
	reference, hidden := alone(c, index), hiddenLoss(calibrationFor(q, list))
	allowed := max(0, (1-share)*reference.reward-spare-max(0, c.ExtraLoss)/c.Decisions)
	slack := func(p point) float64 {
		loss := reference.reward - p.reward + hidden*p.moved
		return allowed - loss - p.margin - lossMargin*max(0, loss)
	}

	// Low is the cheapest point that fits. Where the reference is not the best provider, a weight
	// that does not fit may come before one that does.
	low, s, means := reference, Setting{}, points(c)
	for k, p := range means {
		if slack(p) >= 0 && p.costUSD < low.costUSD {
			low, s.low = p, weights[k]
		}
	}
	s.costUSD = low.costUSD
	for k, p := range means {
		if p.costUSD >= low.costUSD {
			continue
		}
		part := slack(low) / (slack(low) - slack(p))
		if cost := low.costUSD + part*(p.costUSD-low.costUSD); cost < s.costUSD {
			s.high, s.highShare, s.costUSD = weights[k], part, cost
		}
	}
	return s
}
