package router

import (
	"cmp"
	"context"

	"github.com/routerd/routerd/internal/llmapi"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/request"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Feedback takes a batch of events, and answers once those that count are durable and learned.
// Concurrent calls share a commit. After an Unavailable error, send the batch again.
func (r *Router) Feedback(ctx context.Context, req *routerdv1.FeedbackRequest) (*routerdv1.FeedbackResponse, error) {
	req = llmapi.ExpandResponses(req, r.options.Now())
	batch, err := request.ReadFeedback(ctx, req)
	if err != nil {
		return nil, err
	}
	if err := r.writer.FindDecisions(ctx, batch); err != nil {
		return nil, err
	}
	results, err := r.writer.SubmitFeedback(ctx, batch)
	if err != nil {
		return nil, err
	}
	return r.acknowledge(ctx, req.GetEvents(), results), nil
}

func (r *Router) acknowledge(ctx context.Context, events []*routerdv1.FeedbackEvent, results []machine.Result) *routerdv1.FeedbackResponse {
	acks := make([]*routerdv1.Ack, len(events))
	for i, event := range events {
		acks[i] = &routerdv1.Ack{DecisionId: cmp.Or(event.GetDecisionId(), results[i].DecisionID), Status: results[i].Status, Message: results[i].Message}
		if r.options.OnFeedback != nil {
			r.options.OnFeedback(ctx, results[i].Pool, event, acks[i], decision.UnpackSpan(results[i].Span))
		}
	}
	return &routerdv1.FeedbackResponse{Acks: acks}
}
