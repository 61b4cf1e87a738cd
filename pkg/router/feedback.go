package router

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Feedback takes a batch of events, and answers once those that count are durable and learned.
// Concurrent calls share a commit. After an Unavailable error, send the batch again.
func (r *Router) Feedback(ctx context.Context, req *routerdv1.FeedbackRequest) (*routerdv1.FeedbackResponse, error) {
	if err := atMost("events", len(req.GetEvents()), maxBatch); err != nil {
		return nil, invalid("%v", err)
	}
	results := make([]result, len(req.GetEvents()))
	var events []*record.Event
	var positions []int
	seal := r.currentSeal()
	for i, event := range req.GetEvents() {
		if err := checkEvent(event); err != nil {
			results[i] = refused(err)
		} else if id, ok := parseID(event.GetDecisionId()); !ok {
			results[i].status = routerdv1.AckStatus_ACK_STATUS_UNKNOWN
		} else {
			feedback := &record.Feedback{Event: storable(event), Pools: scopeOf(ctx), MayWait: r.options.Log != nil, StandIn: seal.standIn(id)}
			events = append(events, &record.Event{Kind: &record.Event_Feedback{Feedback: feedback}})
			positions = append(positions, i)
		}
	}
	if len(events) > 0 {
		applied, err := r.submit(ctx, r.settings.Load().rostersOf(events), events)
		if err != nil {
			return nil, err
		}
		for n, i := range positions {
			results[i] = applied[n]
		}
	}
	acks := make([]*routerdv1.Ack, len(results))
	for i, event := range req.GetEvents() {
		acks[i] = &routerdv1.Ack{DecisionId: event.GetDecisionId(), Status: results[i].status, Message: results[i].message}
		if r.options.OnFeedback != nil {
			r.options.OnFeedback(ctx, results[i].pool, event, acks[i], unpackSpan(results[i].span))
		}
	}
	return &routerdv1.FeedbackResponse{Acks: acks}, nil
}

// storable returns the writer's own copy of an event, which it may still need after a cancelled
// call has returned. Unknown fields are left out, since no limit bounds them.
func storable(event *routerdv1.FeedbackEvent) *routerdv1.FeedbackEvent {
	event = proto.CloneOf(event)
	event.ProtoReflect().SetUnknown(nil)
	if event.Usage != nil {
		event.Usage.ProtoReflect().SetUnknown(nil)
	}
	return event
}

// result is what became of one event.
type result struct {
	status  routerdv1.AckStatus
	message string
	pool    string
	span    []byte
}

func refused(err error) result {
	return result{status: routerdv1.AckStatus_ACK_STATUS_INVALID, message: err.Error()}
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
		checkResult(e.Reward, e.Usage),
		atMost("provider bytes", len(e.Provider), maxNameBytes),
		notNegative("retry_after_seconds", e.RetryAfterSeconds),
		notNegative("waited_seconds", e.WaitedSeconds),
	)
}

// merge adds what is new in an event to a report, and reports whether anything was.
// The first reward, the first usage and each provider's first failure count.
func merge(report *record.Report, winner string, e *routerdv1.FeedbackEvent) (news bool, err error) {
	server := cmp.Or(report.ServedBy, winner)
	if isFailure(e.Outcome) {
		// Its reward and usage are left out: those of a fallback may follow. An unnamed failure is
		// always the winner's, so that sending it again cannot blame the fallback.
		failed := cmp.Or(e.Provider, winner)
		if hasFailed(report, failed) {
			return false, nil
		}
		report.Failures = append(report.Failures, &routerdv1.Failure{Provider: failed, Outcome: e.Outcome})
		return true, nil
	}
	newReward, newUsage := e.Reward != nil && report.Reward == nil, e.Usage != nil && report.Usage == nil
	newOK := e.Outcome == routerdv1.Outcome_OUTCOME_OK && !report.Ok
	moved := e.Provider != "" && e.Provider != server
	if moved && report.ServedBy != "" && (report.Ok || !hasFailed(report, server) || hasFailed(report, e.Provider) && !newOK) {
		if newReward || newUsage {
			return false, fmt.Errorf("provider: an earlier event said that %q served", server)
		}
		return false, nil
	}
	if !newReward && !newUsage && !newOK && !moved {
		return false, nil
	}
	report.ServedBy = cmp.Or(e.Provider, report.ServedBy)
	report.Reward, report.Usage, report.Ok = cmp.Or(report.Reward, e.Reward), cmp.Or(report.Usage, e.Usage), report.Ok || newOK
	return true, nil
}
