package router_test

import (
	"fmt"
	"testing"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestFeedbackFindsItsDecisionByTheCallersOwnName(t *testing.T) {
	f := start(t, twoPools)
	span := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{0xab}, SpanID: trace.SpanID{1}})
	traced := must(f.Route(trace.ContextWithSpanContext(t.Context(), span), &pb.RouteRequest{Prompt: "hello"})).DecisionId
	f.route(&pb.RouteRequest{Prompt: "hello", Reference: "order-7"})
	latest := f.route(&pb.RouteRequest{Prompt: "hello", Reference: "order-7"}).DecisionId
	answered := f.routeTo("cheap")
	f.expect(applied, &pb.FeedbackEvent{DecisionId: answered, ResponseId: "resp_1"})
	f.restart()
	for i := range 2100 { // so that the index has another group
		f.route(&pb.RouteRequest{Prompt: "hello", Reference: fmt.Sprint(i)})
	}
	pending := f.route(&pb.RouteRequest{Pool: "busy", Prompt: "hello", Reference: "order-7"}).DecisionId

	for want, e := range map[string]*pb.FeedbackEvent{
		pending: {Pool: "busy", Reference: "order-7"}, latest: {Reference: "order-7"},
		answered: {ResponseId: "resp_1"}, traced: {TraceId: span.TraceID().String()},
	} {
		e.Reward = new(1.0)
		if ack := f.send(e)[0]; ack.Status != applied || ack.DecisionId != want {
			t.Errorf("%v: got %v, want %s", e, ack, want)
		}
		f.expect(duplicate, e)
	}
	f.expect(unknown, &pb.FeedbackEvent{Reference: "order-8", Reward: new(1.0)})
	outsider := router.WithPools(t.Context(), []string{"busy"})
	if ack := must(f.Feedback(outsider, &pb.FeedbackRequest{Events: []*pb.FeedbackEvent{{Reference: "1", Reward: new(1.0)}}})).Acks[0]; ack.Status != unknown || ack.DecisionId != "" {
		t.Errorf("another pool's token got %v", ack)
	}

	f.wait(25 * time.Hour)
	f.status()
	if left := f.records("names"); len(left) > 0 {
		t.Errorf("%d names outlast their decisions", len(left))
	}
}

func TestASessionsRewardGoesToEachTurnThatHasNone(t *testing.T) {
	f := startAt(t, twoProviders, "")
	var turns []string
	for range 4 {
		turns = append(turns, f.route(&pb.RouteRequest{Prompt: "hello", SessionId: "run-1"}).DecisionId)
	}
	f.route(&pb.RouteRequest{Prompt: "hello", SessionId: "run-2"})
	f.expect(applied, &pb.FeedbackEvent{DecisionId: turns[1], Reward: new(0.25)})
	f.expect(invalid, &pb.FeedbackEvent{SessionId: "run-1", Reward: new(1.0), Usage: &pb.Usage{InputTokens: 5}})
	f.expect(applied, &pb.FeedbackEvent{SessionId: "run-1", Reward: new(1.0)})
	f.expect(duplicate, &pb.FeedbackEvent{SessionId: "run-1", Reward: new(1.0)})
	if totals := f.status().Totals; totals.Rewards != 4 || totals.RewardSum != 3.25 {
		t.Errorf("totals: %v", totals)
	}
}
