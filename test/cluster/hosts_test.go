package cluster_test

import (
	"testing"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestReplicasShareRateLimitsQuotasFailuresAndLatency(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	const hosts = `
pools:
  default:
    health: {cooldown: 1h}
    providers:
      - {id: down, price: {input: 1, output: 1}}
      - {id: limited, price: {input: 1, output: 1}, requests_per_minute: 4}
      - {id: sound, price: {input: 1, output: 1}}
      - {id: spent, price: {input: 1, output: 1}}
`
	nats := startNATS(t, 1)
	a, b := join(t, hosts+nats.section("a")), join(t, hosts+nats.section("b"))
	call := func(r replica, provider string, e *pb.FeedbackEvent) {
		e.DecisionId = must(r.Client.Route(t.Context(), &pb.RouteRequest{Prompt: "hello", Allow: []string{provider}})).DecisionId
		r.send(e)
	}
	call(a, "spent", &pb.FeedbackEvent{Outcome: pb.Outcome_OUTCOME_OK, Quota: &pb.Quota{RemainingRequests: new(int64(0)), RequestsResetSeconds: 600}})
	call(a, "sound", &pb.FeedbackEvent{Outcome: pb.Outcome_OUTCOME_OK, FirstTokenSeconds: 0.5})
	for _, r := range []replica{a, b, a, b} { // neither sees enough on its own
		call(r, "down", &pb.FeedbackEvent{Outcome: pb.Outcome_OUTCOME_ERROR})
		call(r, "limited", &pb.FeedbackEvent{Outcome: pb.Outcome_OUTCOME_OK})
	}
	settle(t, a, b)

	want := map[string]pb.Exclusion{
		"down": pb.Exclusion_EXCLUSION_COOLDOWN, "limited": pb.Exclusion_EXCLUSION_RATE_LIMIT, "spent": pb.Exclusion_EXCLUSION_RATE_LIMIT,
	}
	for _, r := range []replica{a, b} {
		for _, c := range must(r.Client.Route(t.Context(), &pb.RouteRequest{Prompt: "hello", Explain: true})).Candidates {
			if c.Exclusion != want[c.Provider] {
				t.Errorf("%s: got %v, want %v", c.Provider, c.Exclusion, want[c.Provider])
			}
		}
		if got := r.pool().Providers[2].Latency; got.GetFirstTokenSeconds() != 0.5 {
			t.Errorf("got latency %v", got)
		}
	}
}
