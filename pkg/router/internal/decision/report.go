package decision

import (
	"cmp"
	"slices"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// A report keeps what was said of each provider apart, and decides nothing as events arrive. Who
// served, and with what result, is worked out from the whole, so the order of events does not matter.

// unnamed is the provider index under which events that name nobody are kept. They speak of
// whoever turns out to have served.
const unnamed = -1

// attempt is all that is known of the calls to one provider.
type attempt struct {
	ok      bool // which outweighs a failure: a retry succeeded
	failure routerdv1.Outcome
	reward  *float64
	usage   *routerdv1.Usage
	aborted *routerdv1.Usage // of a call that the caller gave up on
	timed   bool
}

func (a attempt) failed() bool { return IsFailure(a.failure) && !a.ok }

// stored returns nil if nothing was said of the provider.
func (d Decision) stored(provider int32) *record.Attempt {
	for _, a := range d.Report.GetAttempts() {
		if a.Provider == provider {
			return a
		}
	}
	return nil
}

func (d Decision) gatewayReported() bool {
	return slices.ContainsFunc(d.Report.GetAttempts(), func(a *record.Attempt) bool { return a.Gateway != nil })
}

// call returns the gateway's word on a provider, or a grader's as long as no gateway has reported.
func (d Decision) call(provider int32) *record.Call {
	if d.gatewayReported() {
		return d.stored(provider).GetGateway()
	}
	return d.stored(provider).GetGrader()
}

// attempt adds the events that name nobody to those of the server.
func (d Decision) attempt(provider int32) attempt {
	if d.Report == nil {
		return attempt{}
	}
	own, call := d.stored(provider), d.call(provider)
	var other *record.Attempt
	var otherCall *record.Call
	serves := provider == d.server()
	if serves {
		other, otherCall = d.stored(unnamed), d.call(unnamed)
	}
	a := attempt{
		ok: call.GetOk() || otherCall.GetOk(), failure: call.GetFailure(),
		reward: cmp.Or(rewardOf(own), rewardOf(other)), timed: own.GetTimed() || other.GetTimed(),
		usage: mostExact(call.GetUsage(), otherCall.GetUsage()), aborted: own.GetGateway().GetAbortedUsage(),
	}
	if IsFailure(a.failure) {
		a.usage = mostExact(call.GetRetryUsage(), otherCall.GetRetryUsage(), a.usage)
	}
	if a.usage == nil && !a.failed() && serves {
		a.usage = mostExact(own.GetGrader().GetUsage(), other.GetGrader().GetUsage())
	}
	return a
}

func rewardOf(a *record.Attempt) *float64 {
	if a == nil {
		return nil
	}
	return a.Reward
}

// mostExact returns the first of the usages that says most.
func mostExact(usages ...*routerdv1.Usage) (best *routerdv1.Usage) {
	for _, u := range usages {
		if exactness(u) > exactness(best) {
			best = u
		}
	}
	return best
}

func exactness(u *routerdv1.Usage) int {
	switch {
	case u == nil:
		return 0
	case !u.Estimated:
		return 3
	case u.InputTokens > 0 || u.OutputTokens > 0:
		return 2
	default:
		return 1
	}
}

// server returns the index of the provider that served: the winner, unless an event named another.
func (d Decision) server() int32 {
	server, best := d.Winner, -1
	for _, a := range d.Report.GetAttempts() {
		if call := d.call(a.Provider); call.GetServed() {
			if rank := d.rank(a.Provider, call); rank > best {
				server, best = a.Provider, rank
			}
		}
	}
	return server
}

// rank orders the providers that were said to have served: a success, then no news, then a failure.
// Among equals the one tried last ranks highest, since a fallback is called only when needed.
func (d Decision) rank(provider int32, call *record.Call) int {
	turn := 0
	if i := slices.Index(d.Fallbacks, provider); i >= 0 {
		turn = 1 + i
	} else if provider != d.Winner {
		turn = 1 + len(d.Fallbacks) + int(provider)
	}
	turns := 1 + len(d.Fallbacks) + len(d.List.Providers)
	switch {
	case call.Ok:
		return 2*turns + turn
	case !IsFailure(call.Failure):
		return turns + turn
	default:
		return turn
	}
}

// Server returns who served, as far as is known. It is empty if nobody won and nobody was named.
func (d Decision) Server() string { return d.ProviderID(d.server()) }

// Failed reports whether the server's call failed.
func (d Decision) Failed() bool { return d.attempt(d.server()).failed() }

// Reward returns the reward that counts: a failed call has none.
func (d Decision) Reward() *float64 {
	if a := d.attempt(d.server()); !a.failed() {
		return a.reward
	}
	return nil
}

// Usage returns the usage of the call that served, which may be an estimate. It is nil if that call failed.
func (d Decision) Usage() *routerdv1.Usage { return d.servedUsage(d.server()) }

// ResponseKey returns the hash of the provider's id for its answer, or 0 if none was reported.
func (d Decision) ResponseKey() uint64 { return d.Report.GetResponse() }

// Open reports whether a reward or usage is still to come.
func (d Decision) Open() bool {
	return d.Server() != "" && !d.Failed() && (d.Reward() == nil || d.Usage() == nil)
}

// Failures lists the providers whose calls failed, in the order in which they were first mentioned.
func (d Decision) Failures() (failures []*routerdv1.Failure) {
	for _, a := range d.Report.GetAttempts() {
		if outcome := d.call(a.Provider).GetFailure(); IsFailure(outcome) {
			failures = append(failures, &routerdv1.Failure{Provider: d.ProviderID(a.Provider), Outcome: outcome})
		}
	}
	return failures
}

// upgradeReport rewrites a report of format 1, which held one reward and one usage for all attempts.
// The decision's share of the totals must stay what it was, and no failed call was paid then.
func (d Decision) upgradeReport() {
	old := d.Report
	if old == nil || len(old.Attempts) > 0 {
		return
	}
	d.Report = &record.Report{}
	d.ensure(unnamed).Reward = old.Reward
	if old.Ok || old.Usage != nil {
		d.ensure(unnamed).Gateway = &record.Call{Ok: old.Ok, Usage: old.Usage}
	}
	for _, f := range old.Failures {
		d.ensure(int32(d.List.Index(f.Provider))).Gateway = &record.Call{Failure: f.Outcome, AbortedUsage: &routerdv1.Usage{}}
	}
	if old.ServedBy != "" {
		record.Ensure(&d.ensure(int32(d.List.Index(old.ServedBy))).Gateway).Served = true
	}
}
