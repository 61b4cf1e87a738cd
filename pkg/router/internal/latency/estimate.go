package latency

import "math"

// lengthSpread is the deviation of the log of an answer's length about its own forecast.
const lengthSpread = 0.2

// Estimate is a provider's speed at one moment. The zero Estimate knows nothing.
type Estimate struct {
	// Staleness passes 1 when the provider should get a call, to see whether it has become faster.
	Staleness float64
	// Unconfirmed asks for that call at once: it has had none, or the latest was far faster than expected.
	Unconfirmed bool

	start, perToken float64 // seconds, in the median call
	spread          float64 // the deviation of the log of a call's time
}

// Known reports whether any call has been timed.
func (e Estimate) Known() bool { return e.start+e.perToken > 0 }

// Seconds returns the mean time for an answer of some length.
func (e Estimate) Seconds(tokens float64) float64 {
	return e.median(tokens) * math.Exp(e.spread*e.spread/2)
}

// Late returns the chance that such an answer misses a deadline. The log of its time is taken to
// have a logistic distribution, since real latencies have heavier tails than a normal one.
func (e Estimate) Late(tokens, deadlineSeconds float64) float64 {
	scale := math.Hypot(e.spread, lengthSpread) * math.Sqrt(3) / math.Pi
	return 1 / (1 + math.Pow(deadlineSeconds/e.median(tokens), 1/scale))
}

func (e Estimate) median(tokens float64) float64 { return e.start + e.perToken*max(tokens, 1) }
