package decision

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Update is a gateway's feedback event that counted, with its decision as it then stood.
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

// Subject returns the provider that an event speaks of. A failure that names nobody is always the
// winner's, so that sending it again cannot blame the fallback.
func (d Decision) Subject(e *routerdv1.FeedbackEvent) string {
	if IsFailure(e.Outcome) {
		return cmp.Or(e.Provider, d.WinnerID())
	}
	return cmp.Or(e.Provider, d.Server())
}

// RepeatsFailure reports whether an event tells of a failure that a gateway has reported already.
func (d Decision) RepeatsFailure(e *routerdv1.FeedbackEvent) bool {
	return IsFailure(e.Outcome) && IsFailure(d.stored(int32(d.List.Index(d.Subject(e)))).GetGateway().GetFailure())
}

// AddEvent adds an event to the decision's report, and says whether it changed what is known.
// Of each provider the first reward, failure and usage count, but real usage replaces an estimate.
func (d Decision) AddEvent(f *record.Feedback, now time.Time) (changed bool, err error) {
	e := f.Event
	subject := int32(d.List.Index(d.Subject(e)))
	switch {
	case subject == mech.Nobody && e.Provider != "":
		return false, NotInPool(e.Provider, d.List.Pool)
	case subject == mech.Nobody:
		return false, errors.New("provider: nobody won this decision, so say who was called")
	case f.Grader && d.contradictsGateway(e, subject):
		return false, errors.New("the gateway has reported this call otherwise, and a feedback token cannot change that")
	}
	before, server, response := d.attempt(subject), d.server(), d.ResponseKey()
	if IsFailure(e.Outcome) {
		addFailure(callOf(d.ensure(subject), f), e)
	} else {
		d.addAnswer(f, subject, before)
	}
	d.adjustDeadlines(now)
	return d.attempt(subject) != before || d.server() != server || d.ResponseKey() != response, nil
}

// contradictsGateway lets a grader reward a fallback that the gateway is yet to report.
func (d Decision) contradictsGateway(e *routerdv1.FeedbackEvent, subject int32) bool {
	switch {
	case !d.gatewayReported():
		return false
	case IsFailure(e.Outcome):
		return !d.RepeatsFailure(e)
	case d.Failed():
		return e.Usage != nil || e.Outcome == routerdv1.Outcome_OUTCOME_OK
	default:
		return subject != d.server()
	}
}

func (d Decision) ensure(provider int32) *record.Attempt {
	a := d.stored(provider)
	if a == nil {
		a = &record.Attempt{Provider: provider}
		record.Ensure(&d.Report).Attempts = append(d.Report.GetAttempts(), a)
	}
	return a
}

func callOf(a *record.Attempt, f *record.Feedback) *record.Call {
	if f.Grader {
		return record.Ensure(&a.Grader)
	}
	return record.Ensure(&a.Gateway)
}

// addFailure keeps usage only where the caller gave up: providers bill such calls, and not their own errors.
func addFailure(call *record.Call, e *routerdv1.FeedbackEvent) {
	call.Failure = cmp.Or(call.Failure, e.Outcome)
	switch e.Outcome {
	case routerdv1.Outcome_OUTCOME_CANCELLED:
		call.AbortedUsage = mostExact(call.AbortedUsage, e.Usage, &routerdv1.Usage{Estimated: true})
	case routerdv1.Outcome_OUTCOME_TIMEOUT:
		call.AbortedUsage = mostExact(call.AbortedUsage, e.Usage)
	}
}

// addAnswer adds an event that is not a failure. Known is what was known of its subject.
func (d Decision) addAnswer(f *record.Feedback, subject int32, known attempt) {
	e, named := f.Event, f.Event.Provider != ""
	a := d.ensure(unnamed)
	// To name the winner is the same as to name nobody, so the first of the two counts.
	var earlier *record.Attempt
	if named {
		if subject == d.Winner {
			earlier = a
		}
		a = d.ensure(subject)
	}
	if rewardOf(earlier) == nil {
		a.Reward = cmp.Or(a.Reward, e.Reward)
	}
	a.Timed = a.Timed || e.LatencySeconds > 0 || e.FirstTokenSeconds > 0 || e.Quota != nil
	d.Report.Response = cmp.Or(d.Report.Response, f.Response)

	ok := e.Outcome == routerdv1.Outcome_OUTCOME_OK
	if !named && !ok && e.Usage == nil {
		return
	}
	call := callOf(a, f)
	call.Served, call.Ok = named, call.Ok || ok
	if ok && !known.ok && known.usage != nil {
		call.RetryUsage = cmp.Or(call.RetryUsage, e.Usage)
	}
	if exactness(e.Usage) > exactness(earlier.GetGateway().GetUsage()) {
		call.Usage = mostExact(call.Usage, e.Usage)
	}
}
