package controls

import (
	"fmt"
	"slices"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// serve routes requests and reports each one's usage, and a reward 0.1 off the provider's quality.
func (p pool) serve(requests int) (byReason map[pb.Reason][]*pb.RouteResponse) {
	p.t.Helper()
	byReason = map[pb.Reason][]*pb.RouteResponse{}
	var events []*pb.FeedbackEvent
	for range requests {
		decision := p.route(nil)
		reward := quality[decision.Provider] + []float64{-0.1, 0.1}[len(byReason[decision.Reason])%2]
		byReason[decision.Reason] = append(byReason[decision.Reason], decision)
		events = append(events, &pb.FeedbackEvent{DecisionId: decision.DecisionId, Reward: &reward, Usage: typicalUsage})
	}
	_, err := daemontest.Feedback(p.t.Context(), p.Client, events...)
	p.must(err)
	return byReason
}

func holds(interval *pb.Interval, value float64) bool {
	return interval != nil && interval.Low-1e-8 <= value && value <= interval.High+1e-8
}

func TestShadowModeMovesNoTrafficAndMeasuresNothingOfTheRouter(t *testing.T) {
	p := startTaught(t, "baseline: {provider: medium, share: 1}")
	shadowed := p.serve(50)[pb.Reason_REASON_SHADOW]
	if len(shadowed) != 50 || p.provider("medium").Totals.Decisions != 50 {
		t.Fatalf("%d of 50 were shadowed", len(shadowed))
	}
	p.want(shadowed[0], "medium", pb.Reason_REASON_SHADOW, "^Router's choice +large")

	b := p.status().Baseline
	if b.Router.Reward != nil || b.RewardDifference != nil || !holds(b.Baseline.Reward, quality["medium"]) {
		t.Errorf("only the baseline was measured, got %v", b)
	}
	if b.ShadowRouter.GetDecisions() != 50 || b.ShadowRouter.Reward < b.ShadowBaseline.Reward+0.2 {
		t.Errorf("the estimates must favour the router, got %v", b)
	}
	p.prints([]string{"status"}, "router .*too few samples", "Estimated, not measured, on the 50 requests")

	p.report(p.route(nil), rateLimit(600))
	p.want(p.route(nil), "medium", pb.Reason_REASON_SHADOW)
}

func TestABaselineShareIsComparedWithTheRouter(t *testing.T) {
	p := startTaught(t, "baseline: {provider: medium, share: 0.25}")
	served := p.serve(400)
	drawn := served[pb.Reason_REASON_BASELINE]
	if len(drawn) < 70 || len(drawn) > 130 {
		t.Fatalf("%d of 400 went to the baseline", len(drawn))
	}
	p.want(drawn[0], "medium", pb.Reason_REASON_BASELINE, "^Router's choice +large")

	p.Restart()
	b := p.status().Baseline
	if b.Baseline.Decisions != int64(len(drawn)) || b.Router.Decisions != int64(400-len(drawn)) {
		t.Errorf("got %v", b)
	}
	// The router's side includes what it explored, so it gains a little under 0.3 for $0.018.
	var gain, extraUSD float64
	for _, decision := range slices.Concat(served[pb.Reason_REASON_BEST_SCORE], served[pb.Reason_REASON_EXPLORATION]) {
		gain += (quality[decision.Provider] - quality["medium"]) / float64(b.Router.Decisions)
		extraUSD += (decision.ExpectedCostUsd - drawn[0].ExpectedCostUsd) / float64(b.Router.Decisions)
	}
	if !holds(b.RewardDifference, gain) || holds(b.RewardDifference, 0.25) || !holds(b.CostUsdDifference, extraUSD) {
		t.Errorf("the router gains %v for $%v, got %v and %v", gain, extraUSD, b.RewardDifference, b.CostUsdDifference)
	}
	p.prints([]string{"status"}, `router - baseline +0\.\d+ \[0\.2\d+, 0\.3\d+\]`)

	if refusal := p.Reload("pools:\n  default:\n" + providers + "    baseline: {provider: medium, share: 0.1}"); refusal != "" {
		t.Fatal(refusal)
	}
	if b := p.status().Baseline; b.Baseline.Decisions != 0 {
		t.Errorf("a new share must start a new comparison, got %v", b)
	}
}

func TestAConversationStaysInItsArm(t *testing.T) {
	p := startTaught(t, "baseline: {provider: medium, share: 0.5}")
	seen := map[string]bool{}
	for session := range 20 {
		turn := &pb.RouteRequest{SessionId: fmt.Sprint(session)}
		first := p.route(turn).Provider
		for range 3 {
			if later := p.route(turn).Provider; later != first {
				t.Errorf("session %d moved from %s to %s", session, first, later)
			}
		}
		seen[first] = true
	}
	if !seen["medium"] || !seen["large"] {
		t.Errorf("sessions went only to %v", seen)
	}
}

func TestARequestThatTheBaselineCannotServeIsInNeitherArm(t *testing.T) {
	p := startTaught(t, "baseline: {provider: small, share: 0.99}")
	p.want(p.route(&pb.RouteRequest{Require: []string{"tools"}}), "large", pb.Reason_REASON_BEST_SCORE, "^small .*ruled out: capability")
	if b := p.status().Baseline; b.Router.Decisions+b.Baseline.Decisions != 0 {
		t.Errorf("got %v", b)
	}
}
