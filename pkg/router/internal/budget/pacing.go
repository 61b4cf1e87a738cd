package budget

import (
	"math"
	"time"
)

// costWeight paces spend. It is 1 while the share of the budget that is left is at least the share
// of the period that is left, and rises steeply as spend gets ahead. Having no memory, it survives
// restarts and is the same on every replica.
func (r *Rules) costWeight(spent int64, now time.Time) float64 {
	const (
		aim       = 0.995 // of the cap, leaving room for answers that run longer than predicted
		steepness = 40    // 2% ahead doubles the weight
		maxWeight = 1000
	)
	start, end := Bounds(r.Period, now)
	timeLeft := end.Sub(now).Seconds() / end.Sub(start).Seconds()
	moneyLeft := 1 - float64(spent)/(aim*float64(r.Cap))
	if moneyLeft <= 0 {
		return maxWeight
	}
	return min(math.Pow(max(1, timeLeft/moneyLeft), steepness), maxWeight)
}
