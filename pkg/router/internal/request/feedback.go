package request

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/trust"
	"github.com/routerd/routerd/internal/usage"
	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/lookup"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/session"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Event is a checked feedback event: its stored form, or what is wrong with it.
type Event struct {
	*record.Feedback
	Err error
	// DecisionIDs are the decisions that it is for. Where it gave a Name, they are yet to be found.
	DecisionIDs []string
	Name        *lookup.Name
}

// ReadFeedback checks each event of a batch. An error refuses the whole batch.
func ReadFeedback(ctx context.Context, req *routerdv1.FeedbackRequest) ([]Event, error) {
	if err := check.AtMost("events", len(req.GetEvents()), MaxBatch); err != nil {
		return nil, Invalid("%v", err)
	}
	batch, scope, level := make([]Event, len(req.GetEvents())), ScopeOf(ctx), trust.Of(ctx)
	for i, e := range req.GetEvents() {
		event := &batch[i]
		if e.GetDecisionId() != "" {
			event.DecisionIDs = []string{e.DecisionId}
		} else if event.Name, event.Err = nameOf(e); event.Err != nil {
			continue
		}
		if event.Feedback, event.Err = readEvent(e, level); event.Err == nil {
			event.Pools = scope
		}
	}
	return batch, nil
}

// nameOf returns what an event without a decision id is to be looked up by.
func nameOf(e *routerdv1.FeedbackEvent) (*lookup.Name, error) {
	name := &lookup.Name{Pool: cmp.Or(e.GetPool(), pool.Default)}
	if name.Hash = record.NameKey(cmp.Or(e.GetReference(), e.GetResponseId(), strings.ToLower(e.GetTraceId()))); name.Hash != 0 {
		return name, nil
	}
	if e.GetSessionId() == "" {
		return nil, errors.New("decision_id: is required, or one of reference, session_id, response_id and trace_id")
	}
	if !onlyReward(e) {
		return nil, errors.New("session_id: names many calls, so it takes a reward and nothing else")
	}
	name.Hash, name.Conversation = session.Key(name.Pool, e.SessionId), true
	return name, nil
}

func onlyReward(e *routerdv1.FeedbackEvent) bool {
	return e.Reward != nil && e.Usage == nil && e.UsageJson == "" && e.Outcome == routerdv1.Outcome_OUTCOME_UNSPECIFIED && e.Provider == ""
}

// readEvent returns the writer's own copy of what is to be stored, which it may still need after a
// cancelled call has returned.
func readEvent(e *routerdv1.FeedbackEvent, level trust.Level) (*record.Feedback, error) {
	if level == trust.RewardsOnly && !onlyReward(e) {
		return nil, errors.New("a token of role reward may send a reward and nothing else")
	}
	used, err := readUsage(e)
	if err := cmp.Or(err, checkEvent(e)); err != nil {
		return nil, err
	}
	kept := &routerdv1.FeedbackEvent{Usage: used, Outcome: e.Outcome, Provider: e.Provider}
	if e.Reward != nil {
		kept.Reward = new(*e.Reward)
	}
	f := &record.Feedback{Event: kept, Grader: level != trust.Gateway}
	if !f.Grader {
		kept.RetryAfterSeconds, kept.WaitedSeconds = e.RetryAfterSeconds, e.WaitedSeconds
		kept.LatencySeconds, kept.FirstTokenSeconds, kept.Quota = e.LatencySeconds, e.FirstTokenSeconds, knownFields(e.Quota)
		f.Response = record.NameKey(e.ResponseId)
	}
	return f, nil
}

func readUsage(e *routerdv1.FeedbackEvent) (*routerdv1.Usage, error) {
	if e.UsageJson == "" {
		return storedUsage(e.Usage)
	}
	read, err := usage.Read([]byte(e.UsageJson))
	switch {
	case errors.Is(err, usage.ErrNoCounts) && (e.Usage != nil || e.Outcome != routerdv1.Outcome_OUTCOME_UNSPECIFIED):
		return storedUsage(e.Usage) // the rest of the event is still worth having
	case err != nil:
		return nil, fmt.Errorf("usage_json: %w", err)
	}
	read.Estimated = e.Usage.GetEstimated()
	return storedUsage(read)
}

// storedUsage returns a checked copy of usage, which may be nil.
func storedUsage(u *routerdv1.Usage) (*routerdv1.Usage, error) {
	if err := money.CheckUsage(u); err != nil {
		return nil, err
	}
	u = knownFields(u)
	for _, step := range u.GetSteps() {
		step.ProtoReflect().SetUnknown(nil)
	}
	return u, nil
}

// knownFields copies a message without its unknown fields, since no limit bounds them.
func knownFields[T any, M record.Message[T]](m M) M {
	if m != nil {
		m = proto.CloneOf(m)
		m.ProtoReflect().SetUnknown(nil)
	}
	return m
}

func checkEvent(e *routerdv1.FeedbackEvent) error {
	says := e.Reward != nil || e.Usage != nil || e.UsageJson != "" || e.Outcome != routerdv1.Outcome_OUTCOME_UNSPECIFIED || e.Provider != "" ||
		e.LatencySeconds != 0 || e.FirstTokenSeconds != 0 || e.Quota != nil || e.ResponseId != "" && cmp.Or(e.DecisionId, e.Reference) != ""
	switch {
	case !says:
		return errors.New("reward, usage, outcome, provider: give at least one")
	case routerdv1.Outcome_name[int32(e.Outcome)] == "":
		return fmt.Errorf("outcome: %d is not known", e.Outcome)
	case !utf8.ValidString(e.Provider):
		return errors.New("provider: must be UTF-8")
	}
	return cmp.Or(
		check.Within("reward", e.GetReward(), 0, 1),
		check.AtMost("provider bytes", len(e.Provider), check.MaxNameBytes),
		check.NotNegative("retry_after_seconds", e.RetryAfterSeconds),
		check.NotNegative("waited_seconds", e.WaitedSeconds),
		check.NotNegative("latency_seconds", e.LatencySeconds),
		check.NotNegative("first_token_seconds", e.FirstTokenSeconds),
		check.NotNegative("quota.requests_reset_seconds", e.Quota.GetRequestsResetSeconds()),
		check.NotNegative("quota.tokens_reset_seconds", e.Quota.GetTokensResetSeconds()),
	)
}
