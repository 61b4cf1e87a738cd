package health

import (
	"math"
	"time"
)

const (
	// memoryCalls is about how many of the latest calls the rate is taken over.
	memoryCalls = 100
	// halfLife lets a pool with little traffic forget too.
	halfLife = 30 * time.Minute
	// A provider starts with priorCalls successes, and freeFailures is overlooked: a stray error moves no traffic.
	priorCalls   = 20
	freeFailures = 1
	// recheckFailures is the share of requests that may fail in order to see whether a provider has recovered.
	recheckFailures = 0.005
	maxRecheckShare = 0.5
	// recoveryOdds is how much better "it has recovered" must explain its latest calls, for the rest to be forgotten.
	recoveryOdds = 100
)

// tally counts recent calls. Older ones weigh less.
type tally struct{ calls, errors, unclear float64 }

func (t *tally) scale(by float64) { *t = tally{t.calls * by, t.errors * by, t.unclear * by} }

// rate is how often a provider fails through its own fault.
type rate struct {
	tally
	aged time.Time
	// usual is the share of its requests that would end in an unclear failure whoever served them.
	// Those beyond it are held against the provider once a comparison has blamed it.
	usual  float64
	blamed bool
	// recovery is the log of the odds that it has stopped failing: a CUSUM over its calls.
	recovery float64
}

func (r *rate) value() float64 {
	failures := r.errors - freeFailures
	if r.blamed {
		failures += max(0, r.unclear-r.usual*r.calls)
	}
	return max(0, min(failures, r.calls)) / (r.calls + priorCalls)
}

// recheckShare grows with each success, so traffic returns fast but never all at once.
func (r *rate) recheckShare() float64 {
	if r.value() == 0 {
		return 0
	}
	return min(maxRecheckShare, recheckFailures/r.value()*math.Exp(r.recovery))
}

func (r *rate) addCall() {
	if value := r.value(); value > 0 {
		r.recovery = min(r.recovery-math.Log1p(-value), math.Log(recoveryOdds))
	} else {
		r.recovery, r.blamed = 0, false
	}
	r.scale(1 - 1.0/memoryCalls)
	r.calls++
	// Callers' trouble passes. It is slow to be believed, so that chance does not wear usual down.
	r.usual -= max(0, r.usual-r.unclear/r.calls) / (2 * memoryCalls)
}

func (r *rate) addError() { r.errors, r.recovery = min(r.errors+1, max(r.calls, 1)), 0 }

func (r *rate) addUnclear() {
	if r.blamed {
		const leastUsual = 0.01 // keeps the odds finite
		r.recovery = max(0, r.recovery-math.Log1p(r.value()/max(r.usual, leastUsual)))
	}
	r.unclear = min(r.unclear+1, max(r.calls, 1))
}

func (r *rate) recovered() bool { return r.recovery >= math.Log(recoveryOdds) }

func (r *rate) forgive() {
	r.errors, r.unclear = 0, min(r.unclear, r.usual*r.calls)
	r.recovery, r.blamed = 0, false
}

func (r *rate) age(now time.Time) {
	if elapsed := now.Sub(r.aged); elapsed >= time.Second {
		if !r.aged.IsZero() {
			r.scale(math.Exp2(-float64(elapsed) / float64(halfLife)))
		}
		r.aged = now
	} else if elapsed < 0 {
		r.aged = now // the clock was set back
	}
}
