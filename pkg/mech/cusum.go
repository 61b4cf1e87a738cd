package mech

import "math"

// A CUSUM test on errors measured in standard deviations. It notices a shift of three quarters of
// a deviation in about 45 samples.
const (
	cusumSlack = 0.25
	cusumAlarm = 22
	cusumClip  = 2.5 // so that a few outliers raise no alarm
)

// A second test reads only a provider's tries. Those are few, and on the prompts where it is thought
// poor, so the first would miss an improvement there. It looks for a shift of one deviation.
const (
	improvementSlack = 0.5
	improvementAlarm = 7 // four very good tries in a row, and by chance once in some 7,000
	// maxCountedTries keeps rechecks from dying out, however often they have found nothing.
	maxCountedTries = 200
)

// cusum notices when a provider stops behaving as predicted.
type cusum struct {
	up, down    float64
	improvement float64 // the log-likelihood ratio that it is now better than thought, by its tries
	tries       float64 // since the latest change
	latest      int64   // the highest query number seen
	since       int64   // the first query after the latest change; 0 if there was none
}

// A verdict says what a sample has shown about the earlier ones.
type verdict int

const (
	unchanged verdict = iota
	shifted           // the provider's level has moved
	improved          // it does better than thought where it is not chosen
)

// observe takes in a sample's error in standard deviations, signed so that higher is better.
func (c *cusum) observe(sample Sample, z float64) verdict {
	c.latest = max(c.latest, sample.Query)
	if sample.Offline {
		return unchanged // the order of a file is not the passing of time
	}
	z = max(-cusumClip, min(cusumClip, z))
	if sample.Retract {
		c.up, c.down = max(0, c.up-max(0, z)), max(0, c.down-max(0, -z))
		return unchanged
	}
	c.up, c.down = max(0, c.up+z-cusumSlack), max(0, c.down-z-cusumSlack)
	if sample.Explored {
		c.tries++
		c.improvement = max(0, c.improvement+z-improvementSlack)
	}
	found := shifted
	if c.improvement >= improvementAlarm {
		found = improved
	} else if max(c.up, c.down) < cusumAlarm {
		return unchanged
	}
	*c = cusum{latest: c.latest, since: c.latest + 1}
	return found
}

// recheckWeight scales the chance of a recheck. It falls with each try, and rises steeply while
// tries do better than predicted, so that a surprise is followed up at once.
func (c *cusum) recheckWeight() float64 {
	return math.Exp(c.improvement) / (1 + min(c.tries, maxCountedTries))
}

// recoveryWeight scales the chance of a recheck after a change, which is often a fault that passes.
// It falls with the root of the queries since, and rises as recheckWeight does.
func (c *cusum) recoveryWeight(query int64) float64 {
	const steadyQueries = 400 // for about so many it hardly falls
	if c.since == 0 {
		return 0
	}
	return math.Exp(c.improvement) / math.Sqrt(1+float64(max(0, query-c.since))/steadyQueries)
}

// surprise returns a sample's error in standard deviations, signed so that higher is better.
func surprise(sample Sample, predicted, residual, variance float64) float64 {
	// lengthSpread bounds the deviation of a try's length, as a share of the prediction. Wild
	// lengths inflate the measured one, which would hide that they have stopped.
	const lengthSpread = 0.4
	deviation := math.Sqrt(variance + square(leastNoise))
	if !sample.Length {
		return residual / deviation
	}
	if sample.Explored {
		deviation = min(deviation, max(leastNoise, lengthSpread*predicted))
	}
	return -residual / deviation
}
