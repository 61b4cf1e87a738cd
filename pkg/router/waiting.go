package router

import (
	"context"
	"errors"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// decisionPatience is how long a call waits for decisions that are on their way through the log.
	decisionPatience = time.Second
	// inFlight is the age beyond which a missing decision is not expected at any moment.
	inFlight = time.Minute
	// maxClockLead is how far ahead another replica's clock may be believed to be.
	maxClockLead = time.Hour

	maxWaiting      = 32 // events kept for one decision
	maxWaitingTotal = 1_000_000
)

// awaitDecisions holds back one call's feedback, briefly, until its decisions have arrived from
// other replicas. It then follows them in the log, and its statuses are exact.
func (r *Router) awaitDecisions(ctx context.Context, events []*record.Event) {
	if r.options.Log == nil || r.logErr() != nil {
		return
	}
	var missing [][]byte
	now := r.options.Now()
	for _, event := range events {
		id, _ := parseID(event.GetFeedback().Event.DecisionId)
		if _, own := r.pendingDecision(id); !own && now.Sub(time.Unix(0, keyTime(id))).Abs() < inFlight {
			missing = append(missing, id)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, decisionPatience)
	defer cancel()
	for {
		advanced := *r.replica.advanced.Load()
		err := r.store.View(func(tx *state.Tx) error {
			progress, _ := get[record.Progress](tx, state.Meta, progressKey)
			missing = slices.DeleteFunc(missing, func(id []byte) bool {
				_, stored := tx.Get(state.Decisions, id)
				return stored || slices.Compare(id, progress.Horizon) <= 0
			})
			return nil
		})
		if err != nil || len(missing) == 0 {
			return
		}
		select {
		case <-advanced:
		case <-ctx.Done():
			return
		}
	}
}

// keepWaiting stores feedback that reached the log before its decision did. Its status is a
// forecast: the event is judged when the decision arrives.
func (c *change) keepWaiting(id []byte, f *record.Feedback) result {
	switch age := c.now.Sub(time.Unix(0, keyTime(id))); {
	case age > c.maxAge:
		return result{status: routerdv1.AckStatus_ACK_STATUS_EXPIRED}
	case age < -maxClockLead:
		return result{status: routerdv1.AckStatus_ACK_STATUS_UNKNOWN}
	}
	waiting, _ := get[record.Waiting](c.tx, state.Waiting, id)
	var report record.Report
	for _, earlier := range waiting.Feedback {
		if proto.Equal(earlier, f) {
			return result{status: routerdv1.AckStatus_ACK_STATUS_DUPLICATE}
		}
		if slices.Equal(earlier.Pools, f.Pools) {
			_, _ = merge(&report, "", earlier.Event) // an error leaves the report as it was
		}
	}
	if len(waiting.Feedback) >= maxWaiting || c.progress.Waiting >= maxWaitingTotal {
		return refused(errors.New("decision_id: it has not arrived, and too many events wait already"))
	}
	// A seeming duplicate is kept too, since the event that it repeats may prove invalid.
	answer := acknowledge(merge(&report, "", f.Event))
	if answer.status != routerdv1.AckStatus_ACK_STATUS_INVALID {
		waiting.Feedback = append(waiting.Feedback, f)
		put(c.tx, state.Waiting, id, waiting)
		c.progress.Waiting++
		answer.message = "held until its decision reaches the cluster's log"
	}
	return answer
}

// deliverWaiting applies the feedback that was kept for a decision, now that it is stored.
func (c *change) deliverWaiting(id []byte) {
	if c.progress.Waiting == 0 {
		return
	}
	for _, f := range c.takeWaiting(id) {
		c.addFeedback(f)
	}
}

func (c *change) takeWaiting(id []byte) []*record.Feedback {
	waiting, _ := get[record.Waiting](c.tx, state.Waiting, id)
	c.tx.Delete(state.Waiting, id)
	c.progress.Waiting -= int64(len(waiting.Feedback))
	return waiting.Feedback
}
