package request

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Event is a checked feedback event: its stored form, or what is wrong with it.
type Event struct {
	*record.Feedback
	Err error
}

// ReadFeedback checks each event of a batch. An error refuses the whole batch.
func ReadFeedback(ctx context.Context, req *routerdv1.FeedbackRequest) ([]Event, error) {
	if err := check.AtMost("events", len(req.GetEvents()), MaxBatch); err != nil {
		return nil, Invalid("%v", err)
	}
	batch := make([]Event, len(req.GetEvents()))
	for i, e := range req.GetEvents() {
		if batch[i].Err = checkEvent(e); batch[i].Err == nil {
			batch[i].Feedback = &record.Feedback{Event: storable(e), Pools: ScopeOf(ctx)}
		}
	}
	return batch, nil
}

// storable returns the writer's own copy of an event, which it may still need after a cancelled
// call has returned. Unknown fields are left out, since no limit bounds them.
func storable(e *routerdv1.FeedbackEvent) *routerdv1.FeedbackEvent {
	e = proto.CloneOf(e)
	e.ProtoReflect().SetUnknown(nil)
	if e.Usage != nil {
		e.Usage.ProtoReflect().SetUnknown(nil)
	}
	return e
}

func checkEvent(e *routerdv1.FeedbackEvent) error {
	switch {
	case e.GetDecisionId() == "":
		return errors.New("decision_id: is required")
	case e.Reward == nil && e.Usage == nil && e.Outcome == routerdv1.Outcome_OUTCOME_UNSPECIFIED && e.Provider == "":
		return errors.New("reward, usage, outcome, provider: give at least one")
	case routerdv1.Outcome_name[int32(e.Outcome)] == "":
		return fmt.Errorf("outcome: %d is not known", e.Outcome)
	case !utf8.ValidString(e.Provider):
		return errors.New("provider: must be UTF-8")
	}
	return cmp.Or(
		check.Within("reward", e.GetReward(), 0, 1),
		money.CheckUsage(e.Usage),
		check.AtMost("provider bytes", len(e.Provider), check.MaxNameBytes),
		check.NotNegative("retry_after_seconds", e.RetryAfterSeconds),
		check.NotNegative("waited_seconds", e.WaitedSeconds),
	)
}
