package router

import (
	"errors"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// maxWaiting bounds the events kept for one decision.
const maxWaiting = 32

// keepWaiting stores feedback that reached the log before its decision did.
func (c *change) keepWaiting(id []byte, f *record.Feedback) result {
	waiting, _ := get[record.Waiting](c.tx, state.Waiting, id)
	if len(waiting.Feedback) >= maxWaiting {
		return refused(errors.New("decision_id: too many events wait for this decision"))
	}
	var report record.Report
	for _, earlier := range waiting.Feedback {
		_, _ = merge(&report, "", earlier.Event) // each was merged without error when it came
	}
	answer := acknowledge(merge(&report, "", f.Event))
	if answer.status == routerdv1.AckStatus_ACK_STATUS_APPLIED {
		waiting.Feedback = append(waiting.Feedback, f)
		put(c.tx, state.Waiting, id, waiting)
		c.progress.Waiting++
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
