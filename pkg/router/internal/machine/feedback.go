package machine

import (
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// addFeedback merges an event into its decision's report. All totals are a function of that report:
// the old report is taken out of them and the new one added, so the order of events does not matter.
func (t *Transaction) addFeedback(f *record.Feedback) Result {
	id, _ := decision.ParseID(f.Event.DecisionId)
	before, found := t.reader.Get(id)
	switch {
	case found && request.Scope(f.Pools).Allows(before.List.Pool):
	case !found && t.hasExpired(id):
		t.trackLateReward(f)
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_EXPIRED}
	case !found && f.MayWait:
		return t.addEarlyFeedback(id, f)
	default:
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_UNKNOWN}
	}
	after, _ := t.reader.Get(id) // a copy to change
	stored := t.pool(after.List.Pool)
	changed, err := after.AddEvent(f.Event)
	if changed {
		err = money.CheckRoom(stored, before.Owed(), after.Owed())
	}
	result := acknowledge(changed, err)
	result.Pool, result.Span = after.List.Pool, after.Span
	if result.Status != routerdv1.AckStatus_ACK_STATUS_APPLIED {
		return result
	}
	record.Put(t.tx, state.Decisions, id, after.Decision)
	t.post(before, -1)
	t.post(after, 1)
	t.replaceSamples(before, after)
	trackFeedback(stored, before, after, f.Event)

	update := decision.Update{Decision: after, Event: f.Event, Provider: after.Subject(f.Event), Time: t.now}
	t.changes.Updates = append(t.changes.Updates, update)
	if decision.IsFailure(f.Event.Outcome) {
		record.EnsureEntry(&stored.Providers, update.Provider).AddFailure(f.Event.Outcome)
	} else if f.Event.Reward != nil {
		stored.LastRewardTime = t.now.UnixNano()
	}
	return result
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
