package decision

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Update is a feedback event that counted, with its decision as it then stood.
type Update struct {
	Decision Decision
	Event    *routerdv1.FeedbackEvent
	Provider string    // that the event speaks of
	Time     time.Time // of its commit
}

// IsFailure reports whether an outcome says that a call gave no answer.
func IsFailure(outcome routerdv1.Outcome) bool {
	return outcome != routerdv1.Outcome_OUTCOME_UNSPECIFIED && outcome != routerdv1.Outcome_OUTCOME_OK
}

// NotInPool is the error for a provider that a pool does not have.
func NotInPool(provider, poolName string) error {
	return fmt.Errorf("provider: %.64q is not in pool %q", provider, poolName)
}

// Server returns who served, as far as is known. It is empty if nobody won and nobody was named.
func (d Decision) Server() string { return cmp.Or(d.Report.GetServedBy(), d.WinnerID()) }

// Failed reports whether the server's call failed.
func (d Decision) Failed() bool { return !d.Report.GetOk() && hasFailed(d.Report, d.Server()) }

func hasFailed(r *record.Report, provider string) bool {
	return slices.ContainsFunc(r.GetFailures(), func(f *routerdv1.Failure) bool { return f.Provider == provider })
}

// Reward returns the reward that counts: a failed call has none.
func (d Decision) Reward() *float64 {
	if d.Report == nil || d.Failed() {
		return nil
	}
	return d.Report.Reward
}

// Usage returns the usage that counts: a failed call is not paid.
func (d Decision) Usage() *routerdv1.Usage {
	if d.Failed() {
		return nil
	}
	return d.Report.GetUsage()
}

// Open reports whether a reward or usage is still to come.
func (d Decision) Open() bool {
	return d.Server() != "" && !d.Failed() && (d.Reward() == nil || d.Usage() == nil)
}

// Subject returns the provider that an event speaks of.
func (d Decision) Subject(e *routerdv1.FeedbackEvent) string {
	if IsFailure(e.Outcome) {
		return cmp.Or(e.Provider, d.WinnerID())
	}
	return cmp.Or(e.Provider, d.Server())
}

// AddEvent adds an event to the decision's report, and says whether anything in it was new.
func (d Decision) AddEvent(e *routerdv1.FeedbackEvent) (changed bool, err error) {
	if e.Provider != "" && d.List.Index(e.Provider) == mech.Nobody {
		return false, NotInPool(e.Provider, d.List.Pool)
	}
	if d.Subject(e) == "" {
		return false, errors.New("provider: nobody won this decision, so say who was called")
	}
	return Merge(record.Ensure(&d.Report), d.WinnerID(), e)
}

// Merge adds what is new in an event to a report, and says whether anything was.
// The first reward, the first usage and each provider's first failure count.
func Merge(r *record.Report, winner string, e *routerdv1.FeedbackEvent) (changed bool, err error) {
	server := cmp.Or(r.ServedBy, winner)
	if IsFailure(e.Outcome) {
		// Its reward and usage are left out: those of a fallback may follow. An unnamed failure is
		// always the winner's, so that sending it again cannot blame the fallback.
		failed := cmp.Or(e.Provider, winner)
		if hasFailed(r, failed) {
			return false, nil
		}
		r.Failures = append(r.Failures, &routerdv1.Failure{Provider: failed, Outcome: e.Outcome})
		return true, nil
	}
	newReward, newUsage := e.Reward != nil && r.Reward == nil, e.Usage != nil && r.Usage == nil
	newOK := e.Outcome == routerdv1.Outcome_OUTCOME_OK && !r.Ok
	moved := e.Provider != "" && e.Provider != server
	if moved && r.ServedBy != "" && (r.Ok || !hasFailed(r, server) || hasFailed(r, e.Provider) && !newOK) {
		if newReward || newUsage {
			return false, fmt.Errorf("provider: an earlier event said that %q served", server)
		}
		return false, nil
	}
	if !newReward && !newUsage && !newOK && !moved {
		return false, nil
	}
	r.ServedBy = cmp.Or(e.Provider, r.ServedBy)
	r.Reward, r.Usage, r.Ok = cmp.Or(r.Reward, e.Reward), cmp.Or(r.Usage, e.Usage), r.Ok || newOK
	return true, nil
}
