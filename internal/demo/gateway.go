package demo

import (
	"context"
	"fmt"
	"math"

	"github.com/routerd/routerd/internal/wire"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	feedbackBatch = 20
	ratedShare    = 0.2 // of answers, which users give a reward
)

// gateway does what a real one would: it asks, calls the provider, falls back, and reports.
type gateway struct {
	client  routerdv1.RouterServiceClient
	pending []*routerdv1.FeedbackEvent
}

// answer returns who served the query, and how many calls failed first.
func (g *gateway) answer(ctx context.Context, q query, down string) (server string, failures int, err error) {
	decision, err := g.client.Route(ctx, &routerdv1.RouteRequest{
		Messages: []*routerdv1.Message{{Role: "system", Content: q.kind.system}, {Role: "user", Content: q.prompt}},
		Labels:   map[string]string{"app": q.kind.name},
	})
	if err != nil {
		return "", 0, err
	}
	for _, provider := range append([]string{decision.Provider}, decision.Fallbacks...) {
		event := &routerdv1.FeedbackEvent{DecisionId: decision.DecisionId, Provider: provider}
		g.pending = append(g.pending, event)
		if provider == down {
			event.Outcome = routerdv1.Outcome_OUTCOME_ERROR
			failures++
			continue
		}
		event.Outcome, event.Usage, event.LatencySeconds = routerdv1.Outcome_OUTCOME_OK, q.usage(), q.seconds(provider)
		if math.Abs(q.luck("rating")) < ratedShare {
			event.Reward = new(q.reward(provider))
		}
		if failures > 0 || len(g.pending) >= feedbackBatch {
			err = g.flush(ctx)
		}
		if err == nil && decision.WantsAnswer {
			_, err = g.client.SubmitAnswer(ctx, &routerdv1.SubmitAnswerRequest{
				DecisionId: decision.DecisionId, Provider: provider, Path: chatPath, Request: q.requestBody(provider), Response: q.responseBody(provider),
			})
		}
		return provider, failures, err
	}
	return "", failures, fmt.Errorf("decision %s named no provider that is up", decision.DecisionId)
}

func (g *gateway) flush(ctx context.Context) error {
	if len(g.pending) == 0 {
		return nil
	}
	acks, err := wire.SendFeedback(ctx, g.client, g.pending)
	for _, ack := range acks {
		if ack.Status != routerdv1.AckStatus_ACK_STATUS_APPLIED {
			return fmt.Errorf("feedback did not count: %v", ack)
		}
	}
	g.pending = nil
	return err
}
