package health

import (
	"math"
	"slices"
	"time"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// quietCalls without a failure end a run of failures, where successes go unreported.
	quietCalls = 8
	// outageSpacing is the calls that must lie between two outages, for the second to be left out of the rate.
	outageSpacing = 20
	// maxSpoiledProbes may end in an unclear failure before the next such one counts as failed.
	maxSpoiledProbes = 2

	// A provider becomes a suspect when its unclear failures exceed the usual share, plus
	// unclearSlack, by unclearExcess calls; or after a run of them whose chance is below runChance.
	unclearSlack  = 0.1
	unclearExcess = 5
	runChance     = 0.0011
	// These are the least chances that such a run assumes: it takes 3 time-outs, or 6 other failures.
	leastTimeoutChance = 0.1
	leastUnclearChance = 0.3
	// maxUsual keeps a provider from being excused for good, after a spell in which every call failed.
	maxUsual = 0.8
	// downRate is the share of its calls that a suspect must fail, in a comparison, to be rested.
	downRate = 0.9

	maxLongTimeouts = 16
)

// provider joins the three parts for one provider.
type provider struct {
	breaker    breaker
	rate       rate
	comparison *comparison // nil unless it is a suspect

	run        run
	failedAt   time.Time // when the latest failure was reported
	quiet      int       // calls since then
	nextOutage int       // calls still to go, of outageSpacing

	hasServed    bool
	usualLatency time.Duration // 0 if unknown
	longTimeouts []report      // that wait for a fallback to show that the request could be served
}

// run is the failures since the latest success.
type run struct {
	errors   int
	surprise float64 // minus the log of the chance of its unclear failures
	before   *tally  // the rate's counts when it began
}

func (p *provider) troubled() bool {
	return p.breaker.open() || p.comparison != nil || p.rate.value() > 0
}

func (p *provider) state(now time.Time, rules Rules) State {
	s := State{FailureRate: p.rate.value(), RecheckShare: p.rate.recheckShare()}
	if s.Cooling, s.ProbeDue = p.breaker.state(now, rules); s.Cooling {
		s.Until = p.breaker.until
	}
	s.Suspect = !s.Cooling && p.comparison != nil && p.comparison.wantsCalls()
	return s
}

func (p *provider) sent() {
	if cooling := p.breaker.open() && p.breaker.probed.IsZero(); !cooling {
		p.quiet++
	}
	if !p.breaker.open() {
		p.rate.addCall()
		p.nextOutage = max(0, p.nextOutage-1)
	}
}

// advance draws the conclusions that follow from the time, and from the calls that brought no news.
func (p *provider) advance(now time.Time, gateways reporting, rules Rules) {
	p.rate.age(now)
	if p.rate.recovered() && now.Sub(p.failedAt) >= gateways.failuresWithin(rules) {
		p.rate.forgive()
	}
	if probed := p.breaker.probed; !probed.IsZero() {
		passed := now.Sub(probed) - rules.timeout
		if passed > rules.maxCooldown || passed >= 3*gateways.failureDelay && p.quiet >= quietCalls {
			p.breaker.close()
			p.run = run{}
		}
	}
	if c := p.comparison; c != nil {
		switch c.conclude(now, gateways.successAfter(now, rules)) {
		case worse:
			p.blame(c, now, rules)
		case alike:
			p.rate.usual = min(c.own.plus(c.rivals).rate(), maxUsual)
			p.rate.unclear = p.rate.usual * p.rate.calls
		default:
			if now.Sub(c.active) < comparisonIdle {
				return
			}
		}
		p.comparison, p.run.surprise = nil, 0
	}
}

func (p *provider) blame(c *comparison, now time.Time, rules Rules) {
	p.rate.usual, p.rate.blamed, p.rate.recovery = c.rivals.rate(), true, 0
	if c.own.rate() >= downRate {
		p.trip(now, 0, rules)
	} else {
		p.rate.unclear = max(p.rate.unclear, c.own.rate()*p.rate.calls)
	}
}

func (p *provider) succeed(r report) {
	// A reward may come long after its call, so it vouches only for a call made after the failures.
	if p.breaker.fresh(r.decided) && (!r.indirect || r.decided.After(p.failedAt)) {
		p.breaker.close()
		p.run = run{}
	}
	p.hasServed = true
	if p.usualLatency == 0 {
		p.usualLatency = r.took
	} else if r.took > 0 {
		p.usualLatency += (r.took - p.usualLatency) / 10
	}
}

// extendRun notes a failure of either kind.
func (p *provider) extendRun(now time.Time, gateways reporting) {
	if p.run.before == nil || p.quiet >= quietCalls && gateways.failuresOnly(now) {
		p.run = run{before: new(p.rate.tally)}
	}
	p.failedAt, p.quiet = now, 0
}

func (p *provider) fail(r report, now time.Time, gateways reporting, rules Rules) {
	if !p.breaker.fresh(r.decided) && (p.breaker.open() || r.retryAfter == 0) {
		p.breaker.extend(now, r.retryAfter)
		return
	}
	p.extendRun(now, gateways)
	p.addError(now, r.retryAfter, r.retryAfter > 0 || r.outcome == routerdv1.Outcome_OUTCOME_RATE_LIMITED, rules)
}

func (p *provider) addError(now time.Time, retryAfter time.Duration, limited bool, rules Rules) {
	if !p.breaker.open() {
		p.rate.addError()
	}
	if p.run.errors++; limited || p.breaker.open() || p.run.errors >= rules.failures {
		p.trip(now, retryAfter, rules)
	}
}

// trip rests the provider. An outage is the breaker's business, and once it is over the provider
// should have all its traffic back. So it is taken out of the rate, unless outages are frequent.
func (p *provider) trip(now time.Time, retryAfter time.Duration, rules Rules) {
	if !p.breaker.open() {
		if p.nextOutage == 0 && p.run.before != nil {
			p.rate.tally = *p.run.before
		}
		p.nextOutage, p.comparison, p.longTimeouts = outageSpacing, nil, nil
	}
	p.breaker.trip(now, retryAfter, rules)
}

func (p *provider) failUnclearly(r report, now time.Time, gateways reporting, rules Rules) {
	switch {
	case r.decided.Equal(p.breaker.probed):
		if p.breaker.spoiled++; p.rate.blamed || p.breaker.spoiled > maxSpoiledProbes {
			p.failedAt, p.quiet = now, 0
			p.breaker.trip(now, 0, rules)
		} else {
			p.breaker.cancelProbe(r.decided)
		}
		return
	case r.alone, r.fallback, !p.breaker.fresh(r.decided):
		return // no rival could be given the same requests
	}
	p.extendRun(now, gateways)
	p.rate.addUnclear()
	leastChance := leastUnclearChance
	if r.outcome == routerdv1.Outcome_OUTCOME_TIMEOUT {
		leastChance = leastTimeoutChance
		p.noteTimeout(r, rules)
	}
	p.run.surprise -= math.Log(max(p.rate.usual, leastChance))
	unusual := p.run.surprise > -math.Log(runChance) || p.rate.unclear-(p.rate.usual+unclearSlack)*p.rate.calls >= unclearExcess
	if unusual && p.comparison == nil && (!p.rate.blamed || p.breaker.open()) {
		p.comparison = &comparison{suspect: r.provider, active: now}
	}
}

// noteTimeout remembers a time-out whose caller gave the provider twice the time that it usually needs.
func (p *provider) noteTimeout(r report, rules Rules) {
	p.longTimeouts = slices.DeleteFunc(p.longTimeouts, func(old report) bool { return r.decided.Sub(old.decided) > 2*rules.timeout })
	if long := !p.hasServed || p.usualLatency > 0 && r.took >= 2*p.usualLatency; long && len(p.longTimeouts) < maxLongTimeouts {
		p.longTimeouts = append(p.longTimeouts, r)
	}
}

// confirmTimeout turns such a time-out into an error, now that a fallback has served its request.
// A provider that hangs is then rested without the many slow failures of a comparison.
func (p *provider) confirmTimeout(decided, now time.Time, rules Rules) bool {
	i := slices.IndexFunc(p.longTimeouts, func(r report) bool { return r.decided.Equal(decided) })
	if i < 0 {
		return false
	}
	p.longTimeouts = slices.Delete(p.longTimeouts, i, i+1)
	p.rate.unclear = max(0, p.rate.unclear-1)
	p.addError(now, 0, false, rules)
	return true
}
