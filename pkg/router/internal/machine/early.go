package machine

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/lookup"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// In a cluster, feedback can reach the log before its decision does.

const (
	// maxClockLead is how far ahead another replica's clock may be believed to be.
	maxClockLead = time.Hour

	maxWaiting      = 32 // events kept for one decision
	maxWaitingTotal = 1_000_000
)

func (t *Transaction) addEarlyFeedback(id []byte, f *record.Feedback) Result {
	list := t.reader.FindPriceList(f.Placeholder.GetPriceList())
	switch at := record.KeyTime(id); {
	case list != nil && !request.Scope(f.Pools).Allows(list.Pool):
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_UNKNOWN}
	case at < t.cutoff():
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_EXPIRED}
	case list != nil && t.addPlaceholder(id, f.Placeholder, list):
		return t.addFeedback(f)
	case t.mayHaveExpired(id):
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_EXPIRED}
	case at-t.now.UnixNano() > int64(maxClockLead):
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_UNKNOWN}
	default:
		return t.keepWaiting(id, f)
	}
}

// addPlaceholder stores what a receipt tells of a missing decision, unless that has expired.
func (t *Transaction) addPlaceholder(id []byte, placeholder *record.Decision, list *record.PriceList) bool {
	placeholder.Id, placeholder.Time = id, record.KeyTime(id)
	return t.addDecision(decision.Decision{Decision: placeholder, List: list})
}

// replacePlaceholder gives a decision the place and the feedback of its placeholder, and learns from that.
func (t *Transaction) replacePlaceholder(placeholder, d decision.Decision) {
	d.Report = placeholder.Report
	t.post(placeholder, -1)
	lookup.Update(t.tx, placeholder, decision.Decision{})
	t.storeDecision(d)
	t.replaceSamples(placeholder, d)
}

// keepWaiting stores feedback for which there is not even a placeholder. Its status is a forecast:
// the event is judged when the decision arrives.
func (t *Transaction) keepWaiting(id []byte, f *record.Feedback) Result {
	waiting, _ := record.Get[record.Waiting](t.tx, state.Waiting, id)
	forecast := decision.Decision{Decision: &record.Decision{}, List: &record.PriceList{Providers: []*record.Listing{{Id: "the winner"}}}}
	foresee := func(f *record.Feedback) Result {
		if name := f.Event.Provider; name != "" && forecast.List.Index(name) < 0 {
			forecast.List.Providers = append(forecast.List.Providers, &record.Listing{Id: name})
		}
		return acknowledge(forecast.AddEvent(f, t.now))
	}
	for _, earlier := range waiting.Feedback {
		if proto.Equal(earlier, f) {
			return Result{Status: routerdv1.AckStatus_ACK_STATUS_DUPLICATE}
		}
		if slices.Equal(earlier.Pools, f.Pools) {
			foresee(earlier)
		}
	}
	if len(waiting.Feedback) >= maxWaiting || t.changes.Progress.Waiting >= maxWaitingTotal {
		return Refused(errors.New("decision_id: it has not arrived, and too many events wait already"))
	}
	// A seeming duplicate is kept too, since the event that it repeats may prove invalid.
	result := foresee(f)
	if result.Status != routerdv1.AckStatus_ACK_STATUS_INVALID {
		waiting.Feedback = append(waiting.Feedback, f)
		record.Put(t.tx, state.Waiting, id, waiting)
		t.changes.Progress.Waiting++
		result.Message = "held until its decision reaches the cluster's log"
	}
	return result
}

// deliverWaiting applies the feedback that was kept for a decision, now that it is stored.
func (t *Transaction) deliverWaiting(id []byte) {
	if t.changes.Progress.Waiting == 0 {
		return
	}
	for _, f := range t.takeWaiting(id) {
		t.addFeedback(f)
	}
}

// expireWaiting gives up the feedback whose decision would have expired by now.
func (t *Transaction) expireWaiting() {
	var expired [][]byte
	t.tx.Scan(state.Waiting, nil, func(id, _ []byte) bool {
		if record.KeyTime(id) >= t.cutoff() {
			return false
		}
		expired = append(expired, bytes.Clone(id))
		return true
	})
	for _, id := range expired {
		t.takeWaiting(id)
	}
}

func (t *Transaction) takeWaiting(id []byte) []*record.Feedback {
	waiting, _ := record.Get[record.Waiting](t.tx, state.Waiting, id)
	t.tx.Delete(state.Waiting, id)
	t.changes.Progress.Waiting -= int64(len(waiting.Feedback))
	return waiting.Feedback
}
