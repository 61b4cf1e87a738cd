package latency

import (
	"cmp"
	"math"
	"time"
)

const (
	// The forecast moves this share of the way to each sample: more after a long gap, up to a minute's.
	minGain, maxGain = 0.1, 0.5
	// lineMemory is about how many of the latest calls the line is fitted to.
	lineMemory = 200
	// Until lengths vary or first tokens are reported, starting an answer is taken to cost as much
	// as startupTokens of it. That belief weighs as much as startupWeight calls.
	startupTokens = 30
	startupWeight = 0.1
	// typicalTokens stands for the length of answers whose usage is never reported.
	typicalTokens = 200

	// A sample further than outlierSpreads deviations from the forecast counts as if it were that far.
	// Two in a row on one side are a change of speed, and the forecast jumps.
	outlierSpreads = 3
	firstSpread    = 0.3
	minSpread      = 0.15
	maxSpread      = 1.5
	spreadMemory   = 30

	// Bounds on a sample, which keep the logarithms finite.
	minSeconds, maxSeconds = 1e-4, 24 * 60 * 60
)

// sample is one call's timing. Each number is 0 if unknown.
type sample struct {
	seconds, firstTokenSeconds, tokens float64
	unfinished                         bool // the caller gave up, so seconds is a lower bound
}

// speed forecasts one provider's time as a line in the answer's length. The line's shape, the time to
// start against the time for each token, is learned slowly. Its height follows the provider's load.
type speed struct {
	samples     int64
	sampledAt   time.Time
	line        line
	variance    float64 // of the log of a sample about the forecast
	outlier     float64 // how far off the latest sample was, if it was an outlier
	firstToken  float64 // seconds; 0 if unknown
	usualTokens float64
}

func (s *speed) estimate() Estimate {
	return Estimate{start: s.line.intercept, perToken: s.line.slope, spread: math.Sqrt(s.variance)}
}

// learn takes in a sample, and reports whether the speed is new, or has changed suddenly.
func (s *speed) learn(call sample, now time.Time) (changed bool) {
	gain := min(max(minGain, now.Sub(s.sampledAt).Minutes(), 1/float64(s.samples+1)), maxGain)
	tokens := cmp.Or(call.tokens, s.usualTokens, typicalTokens)
	seconds, first := min(max(call.seconds, minSeconds), maxSeconds), min(call.firstTokenSeconds, maxSeconds)
	forecast := s.line.at(tokens)
	if first > 0 {
		s.firstToken = (1-gain)*cmp.Or(s.firstToken, first) + gain*first
	}
	if call.seconds == 0 || call.unfinished && (s.samples == 0 || seconds <= forecast) {
		return false
	}
	if s.samples++; s.samples == 1 {
		s.sampledAt, s.variance, s.usualTokens = now, firstSpread*firstSpread, tokens
		s.line.add(tokens, seconds, first)
		s.line.moveTo(tokens, seconds)
		return true
	}
	s.sampledAt = now
	s.usualTokens += (tokens - s.usualTokens) / float64(min(s.samples, spreadMemory))

	off, limit := math.Log(seconds/forecast), outlierSpreads*max(math.Sqrt(s.variance), minSpread)
	clipped := min(max(off, -limit), limit)
	switch {
	case off != clipped && off*s.outlier > 0:
		s.line.moveTo(tokens, forecast*math.Exp(math.Copysign(min(math.Abs(off), math.Abs(s.outlier)), off)))
		s.outlier, s.firstToken = 0, cmp.Or(first, s.firstToken)
		return true
	case off != clipped:
		s.outlier = off - gain*clipped
	default:
		s.outlier = 0
	}
	s.variance += (clipped*clipped - s.variance) / float64(min(s.samples+1, spreadMemory))
	s.variance = min(s.variance, maxSpread*maxSpread)

	believed := forecast * math.Exp(clipped)
	s.line.add(tokens, believed, first*believed/seconds)
	s.line.moveTo(tokens, forecast*math.Exp(gain*clipped))
	return false
}

// line is a least-squares fit of seconds to tokens, in which older points weigh less.
type line struct {
	weight, x, y, xx, xy float64 // sums
	intercept, slope     float64
}

func (l *line) at(tokens float64) float64 { return l.intercept + l.slope*tokens }

// moveTo scales the line, and the points behind it, to pass through a point.
func (l *line) moveTo(tokens, seconds float64) {
	by := seconds / l.at(tokens)
	l.y, l.xy, l.intercept, l.slope = by*l.y, by*l.xy, by*l.intercept, by*l.slope
}

// add learns a call. Its first token, if known, is a point of its own.
func (l *line) add(tokens, seconds, firstTokenSeconds float64) {
	const keep = 1 - 1.0/lineMemory
	l.weight, l.x, l.y, l.xx, l.xy = keep*l.weight, keep*l.x, keep*l.y, keep*l.xx, keep*l.xy
	l.addPoint(1, tokens, seconds)
	if firstTokenSeconds > 0 {
		l.addPoint(1, 1, min(firstTokenSeconds, seconds))
	}

	fit := *l
	fit.addPoint(startupWeight, -startupTokens, 0)
	meanX, meanY := fit.x/fit.weight, fit.y/fit.weight
	slope := (fit.xy - fit.x*meanY) / (fit.xx - fit.x*meanX)
	// No answer takes less time for being longer, and none takes no time.
	l.slope = min(max(slope, 0), meanY/(max(meanX, 0)+1))
	l.intercept = meanY - l.slope*meanX
}

func (l *line) addPoint(weight, x, y float64) {
	l.weight, l.x, l.y, l.xx, l.xy = l.weight+weight, l.x+weight*x, l.y+weight*y, l.xx+weight*x*x, l.xy+weight*x*y
}
