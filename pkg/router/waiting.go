package router

import (
	"errors"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// maxClockLead is how far ahead another replica's clock may be believed to be.
	maxClockLead = time.Hour

	maxWaiting      = 32 // events kept for one decision
	maxWaitingTotal = 1_000_000
)

// addEarlyFeedback takes feedback that reached the log before its decision did.
func (c *change) addEarlyFeedback(id []byte, f *record.Feedback) result {
	switch age := c.now.Sub(time.Unix(0, keyTime(id))); {
	case age > c.maxAge:
		return result{status: routerdv1.AckStatus_ACK_STATUS_EXPIRED}
	case age < -maxClockLead:
		return result{status: routerdv1.AckStatus_ACK_STATUS_UNKNOWN}
	case c.addStandIn(id, f.StandIn):
		return c.addFeedback(f)
	default:
		return c.keepWaiting(id, f)
	}
}

// keepWaiting stores feedback for which there is not even a stand-in. Its status is a forecast:
// the event is judged when the decision arrives.
func (c *change) keepWaiting(id []byte, f *record.Feedback) result {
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
