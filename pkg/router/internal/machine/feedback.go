package machine

import (
	"bytes"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/lookup"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// addFeedback adds an event to its decision's report.
func (t *Transaction) addFeedback(f *record.Feedback) Result {
	id, _ := decision.ParseID(f.Event.DecisionId)
	before, found := t.reader.Get(id)
	switch {
	case found && request.Scope(f.Pools).Allows(before.List.Pool):
	case !found && f.MayWait:
		return t.addEarlyFeedback(id, f)
	case !found && t.mayHaveExpired(id):
		t.trackLateReward(f)
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_EXPIRED}
	default:
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_UNKNOWN}
	}
	after, _ := t.reader.Get(id) // a copy to change
	stored := t.pool(after.List.Pool)
	changed, err := after.AddEvent(f, t.now)
	if err == nil {
		err = after.CheckSize()
	}
	if err == nil {
		err = money.CheckRoom(stored, before.Owed(), after.Owed())
	}
	result := acknowledge(changed, err)
	result.Pool, result.DecisionID, result.Span = after.List.Pool, f.Event.DecisionId, after.Span
	// An event that changes nothing now is kept all the same, since a later one can make it matter.
	if err != nil || !changed && proto.Equal(before.Report, after.Report) {
		return result
	}
	t.replace(before, after)
	if after.Report.UsageDue != before.Report.GetUsageDue() {
		t.awaitUsage(after)
	}
	if changed {
		trackFeedback(stored, before, after, f.Event)
	}
	failure := decision.IsFailure(f.Event.Outcome)
	if changed && !failure && f.Event.Reward != nil {
		stored.LastRewardTime = t.now.UnixNano()
	}
	if changed && !f.Grader && !before.RepeatsFailure(f.Event) {
		update := decision.Update{Decision: after, Event: f.Event, Provider: after.Subject(f.Event), Time: t.now}
		t.changes.Updates = append(t.changes.Updates, update)
		if failure {
			record.EnsureEntry(&stored.Providers, update.Provider).AddFailure(f.Event.Outcome)
		}
	}
	return result
}

// replace stores a decision whose report has changed. All totals are a function of that report: the
// old one is taken out of them and the new one added.
func (t *Transaction) replace(before, after decision.Decision) {
	record.Put(t.tx, state.Decisions, after.Id, after.Decision)
	lookup.Update(t.tx, before, after)
	t.post(before, -1)
	t.post(after, 1)
	t.replaceSamples(before, after)
}

// mayHaveExpired reports whether some pool has expired a decision as late as this one.
func (t *Transaction) mayHaveExpired(id []byte) bool {
	return bytes.Compare(id, t.changes.Progress.Horizon) <= 0
}

func acknowledge(changed bool, err error) Result {
	switch {
	case err != nil:
		return Refused(err)
	case changed:
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_APPLIED}
	default:
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_DUPLICATE}
	}
}
