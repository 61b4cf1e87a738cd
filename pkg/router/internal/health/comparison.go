package health

import (
	"math"
	"slices"
	"time"
)

const (
	// A comparison ends when the odds that the two sides differ pass one of these. Six failures
	// against six successes reach blameOdds.
	blameOdds = 200
	clearOdds = 1.0 / 3
	// maxInFlight bounds the traffic that is moved before any outcome is known.
	maxInFlight = 64
	// comparisonIdle ends a comparison whose suspect has stopped winning requests.
	comparisonIdle = 10 * time.Minute
)

// comparison is an experiment: the requests that a suspect would win are split between it and its
// rivals. Both sides then serve the same callers at the same time, so a difference in how their calls
// end is the suspect's doing.
type comparison struct {
	suspect     string
	active      time.Time // when it began, or last had a call
	inFlight    []comparedCall
	own, rivals outcomes
}

type comparedCall struct {
	call
	verdict verdict
}

type outcomes struct{ calls, failures float64 }

func (o outcomes) plus(other outcomes) outcomes {
	return outcomes{o.calls + other.calls, o.failures + other.failures}
}

func (o outcomes) rate() float64 { return o.failures / max(o.calls, 1) }

// logEvidence is the log of the chance of these outcomes, if any rate is as likely as another.
func (o outcomes) logEvidence() float64 {
	return logFactorial(o.failures) + logFactorial(o.calls-o.failures) - logFactorial(o.calls+1)
}

func logFactorial(n float64) float64 {
	log, _ := math.Lgamma(n + 1)
	return log
}

func (c *comparison) wantsCalls() bool { return len(c.inFlight) < maxInFlight }

func (c *comparison) sent(sent call) {
	if c.active = sent.decided; c.wantsCalls() {
		c.inFlight = append(c.inFlight, comparedCall{call: sent})
	}
}

func (c *comparison) record(sent call, v verdict) {
	if i := slices.IndexFunc(c.inFlight, func(f comparedCall) bool {
		return f.verdict == unreported && f.provider == sent.provider && f.decided.Equal(sent.decided)
	}); i >= 0 {
		c.inFlight[i].verdict = v
	}
}

// finding is what a comparison shows.
type finding int

const (
	undecided finding = iota
	alike             // the rivals do no better
	worse
)

// conclude counts the calls that have ended. It takes them in the order in which they were sent,
// since failures tend to be reported sooner than successes.
func (c *comparison) conclude(now time.Time, successAfter time.Duration) finding {
	for len(c.inFlight) > 0 && (c.inFlight[0].verdict != unreported || now.Sub(c.inFlight[0].decided) > successAfter) {
		ended, side := c.inFlight[0], &c.rivals
		c.inFlight = c.inFlight[1:]
		if ended.provider == c.suspect {
			side = &c.own
		}
		if ended.verdict == unclear {
			side.failures++
		}
		if ended.verdict != failed && ended.verdict != uncalled { // neither says who is at fault for the unclear ones
			side.calls++
		}
		if found := c.finding(); found != undecided {
			return found
		}
	}
	return undecided
}

func (c *comparison) finding() finding {
	odds := math.Exp(c.own.logEvidence() + c.rivals.logEvidence() - c.own.plus(c.rivals).logEvidence())
	ownWorse := c.own.rate() > c.rivals.rate()
	switch {
	case ownWorse && odds >= blameOdds:
		return worse
	case odds <= clearOdds, !ownWorse && min(c.own.calls, c.rivals.failures) >= 2:
		return alike
	default:
		return undecided
	}
}
