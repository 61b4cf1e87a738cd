package quality

import (
	"math"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

// An error here is the reward that a moved request lost beyond the estimate. The model learns from
// the same rewards, so errors count only where they are too large to be chance.
const (
	// How many errors count: over the long run, and for noticing a fall.
	errorMemory, recentMemory = 1000.0, 30.0
	// Errors start as this many of mean 0, with the variance of a difference between two fair grades.
	priorErrors, priorVariance = 20, 0.1
	// A mean counts from this many standard errors: over the long run, and lately.
	biasErrors, alarmErrors = 2, 1.5
	// Without trials the model sees the reference mostly on requests that stay with it, and so does
	// not mend what it gets wrong on the others. That error counts sooner.
	missedErrors = 0.5
	// The recent mean lags behind a fall, so its excess counts this many times.
	alarmGain = 2
	// A shortfall is made up over this share of the run in which it arose, and no faster than
	// leastRepayment decisions.
	repaymentShare, leastRepayment = 0.25, 1000
)

// calibrationFor returns nil unless the record is of a price list's reference.
func calibrationFor(q *record.Quality, list *record.PriceList) *record.Calibration {
	if c := q.GetCalibration(); c.GetReference() == Reference(list) {
		return c
	}
	return nil
}

func ensureCalibration(q *record.Quality, list *record.PriceList) *record.Calibration {
	if calibrationFor(q, list) == nil {
		q.Calibration = &record.Calibration{Reference: Reference(list)}
	}
	return q.Calibration
}

func addSample(field **record.Errors, value, memory float64) {
	e, kept := record.Ensure(field), 1-1/memory
	e.Count, e.Sum, e.Squares = kept*e.Count+1, kept*e.Sum+value, kept*e.Squares+value*value
}

// addError also ages the run's decisions, so that they stay those which the errors speak of.
func addError(c *record.Calibration, value float64) {
	addSample(&c.Errors, value, errorMemory)
	addSample(&c.RecentErrors, value, recentMemory)
	kept := 1 - 1/errorMemory
	c.Decisions, c.Moved, c.ExcessLoss = kept*c.Decisions, kept*c.Moved, kept*c.ExcessLoss
}

// addLoss adds a decision whose estimated reward is below the floor by excess, or above it if negative.
func addLoss(c *record.Calibration, excess, moved float64) {
	c.Decisions, c.Moved, c.ExcessLoss = c.Decisions+1, c.Moved+moved, c.ExcessLoss+excess
}

func estimate(e *record.Errors) (mean, standardError float64) {
	n := e.GetCount() + priorErrors
	return e.GetSum() / n, math.Sqrt(e.GetSquares()+priorErrors*priorVariance) / n
}

// excess returns how far the mean error lies beyond a number of standard errors, or 0.
func excess(e *record.Errors, standardErrors float64) float64 {
	mean, standardError := estimate(e)
	return max(0, mean-standardErrors*standardError)
}

// lastingLoss returns what a moved request is taken to lose beyond its estimate, over the long run.
func lastingLoss(c *record.Calibration) float64 {
	return excess(c.GetErrors(), biasErrors) + excess(c.GetMissedRewards(), missedErrors)
}

// hiddenLoss is lastingLoss, or more just after a fall that the model has yet to learn.
func hiddenLoss(c *record.Calibration) float64 {
	return max(lastingLoss(c), alarmGain*excess(c.GetRecentErrors(), alarmErrors))
}

// repayment returns how far above the floor to aim, to make up for a run that fell short of it.
// A surplus is not spent, so the aim is never below the floor.
func repayment(c *record.Calibration) float64 {
	shortfall := c.GetExcessLoss() + lastingLoss(c)*c.GetMoved()
	return max(0, shortfall) / max(leastRepayment, repaymentShare*c.GetDecisions())
}
