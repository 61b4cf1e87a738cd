package controls

import (
	"slices"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func failure(outcome pb.Outcome) *pb.FeedbackEvent { return &pb.FeedbackEvent{Outcome: outcome} }

func rateLimit(seconds float64) *pb.FeedbackEvent {
	return &pb.FeedbackEvent{Outcome: pb.Outcome_OUTCOME_RATE_LIMITED, RetryAfterSeconds: seconds}
}

// wantRest reports a failure, and checks how long the provider is then rested.
func (p pool) wantRest(decision *pb.RouteResponse, event *pb.FeedbackEvent, rest time.Duration) {
	p.t.Helper()
	before := time.Now()
	p.report(decision, event)
	after := time.Now()
	if began := p.provider(decision.Provider).CooldownUntil.AsTime().Add(-rest); began.Before(before) || began.After(after) {
		p.t.Fatalf("%s rests for %v, want %v", decision.Provider, began.Add(rest).Sub(before), rest)
	}
}

func TestTheFallbackThatServedIsCreditedAndPaid(t *testing.T) {
	p := startTaught(t, "")
	decision := p.route(nil)
	if !slices.Equal(decision.Fallbacks, []string{"medium", "small"}) {
		t.Errorf("got fallbacks %v", decision.Fallbacks)
	}
	p.report(decision, failure(pb.Outcome_OUTCOME_ERROR))
	p.report(decision, &pb.FeedbackEvent{Provider: "medium", Usage: typicalUsage})
	p.report(decision, &pb.FeedbackEvent{Reward: new(0.5)})

	p.want(decision, "large", pb.Reason_REASON_BEST_SCORE, "^Fallbacks +medium, small", "^Failed +large: error", "^Served by +medium", `^Owed +\$0.002000000`)
	if medium := p.provider("medium").Totals; medium.Rewards != 1 || medium.Money.GetPaymentNanousd() != 2_000_000 {
		t.Errorf("medium has %v", medium)
	}
	if large := p.provider("large"); large.Failures != 1 || large.Totals.Rewards != 0 || large.Totals.Money.GetPaymentNanousd() != 0 {
		t.Errorf("large has %v", large)
	}
}

func TestErrorsInARowStartACooldown(t *testing.T) {
	p := startTaught(t, "health: {failures: 3, cooldown: 1h}")
	for _, outcome := range []pb.Outcome{pb.Outcome_OUTCOME_ERROR, pb.Outcome_OUTCOME_ERROR, pb.Outcome_OUTCOME_OK, pb.Outcome_OUTCOME_ERROR, pb.Outcome_OUTCOME_ERROR} {
		p.report(p.route(nil), &pb.FeedbackEvent{Outcome: outcome})
	}
	third := p.route(nil)
	p.want(third, "large", pb.Reason_REASON_BEST_SCORE)
	p.wantRest(third, &pb.FeedbackEvent{Outcome: pb.Outcome_OUTCOME_TIMEOUT, WaitedSeconds: 30}, time.Hour)

	decision := p.route(nil)
	p.want(decision, "medium", pb.Reason_REASON_COOLDOWN, "^large .*ruled out: cooldown")
	if !slices.Equal(decision.Fallbacks, []string{"small"}) {
		t.Errorf("got fallbacks %v", decision.Fallbacks)
	}
	p.prints([]string{"status"}, "large .*cooling down for")
	if only := p.route(&pb.RouteRequest{Allow: []string{"large"}}); only.Provider != "large" {
		t.Errorf("a cooldown that leaves nobody must give way, got %v", only)
	}
}

func TestLateRewardsDoNotHideAnOutage(t *testing.T) {
	p := startTaught(t, "health: {failures: 3, cooldown: 1h}")
	for _, earlier := range []*pb.RouteResponse{p.route(nil), p.route(nil), p.route(nil)} {
		p.report(earlier, &pb.FeedbackEvent{Reward: new(0.9)})
		p.report(p.route(nil), failure(pb.Outcome_OUTCOME_ERROR))
	}
	p.want(p.route(nil), "medium", pb.Reason_REASON_COOLDOWN)
}

func TestEachFailedProbeDoublesTheCooldown(t *testing.T) {
	p := startTaught(t, "health: {cooldown: 100ms, max_cooldown: 300ms, timeout: 1h}")
	p.wantRest(p.route(nil), rateLimit(0), 100*time.Millisecond)
	for _, rest := range []time.Duration{200 * time.Millisecond, 300 * time.Millisecond} {
		probe := p.await(pb.Reason_REASON_PROBE)
		p.want(probe, "large", pb.Reason_REASON_PROBE)
		p.want(p.route(nil), "medium", pb.Reason_REASON_COOLDOWN) // one probe at a time
		p.wantRest(probe, failure(pb.Outcome_OUTCOME_ERROR), rest)
	}
}

// A scoring job gives the missing answers 0, as well as the gateway reporting the failures.
func TestAnOutageIsNotLearnedAsBadQuality(t *testing.T) {
	for name, events := range map[string][]*pb.FeedbackEvent{
		"failure first": {failure(pb.Outcome_OUTCOME_ERROR), {Reward: new(0.0)}},
		"reward first":  {{Reward: new(0.0)}, failure(pb.Outcome_OUTCOME_ERROR)},
	} {
		t.Run(name, func(t *testing.T) {
			p := startTaught(t, "health: {cooldown: 100ms}")
			before := p.estimatedReward("large")
			var inFlight []*pb.RouteResponse
			for range 40 {
				inFlight = append(inFlight, p.route(onlyLarge))
			}
			for _, decision := range inFlight {
				p.report(decision, events[0])
				p.report(decision, events[1])
			}

			p.report(p.await(pb.Reason_REASON_PROBE), &pb.FeedbackEvent{Usage: typicalUsage})
			if after := p.estimatedReward("large"); after < before-0.01 {
				t.Errorf("the estimated reward fell from %.3f to %.3f", before, after)
			}
			p.want(p.route(nil), "large", pb.Reason_REASON_BEST_SCORE)
		})
	}
}

func (p pool) estimatedReward(provider string) float64 {
	candidates := p.route(&pb.RouteRequest{Explain: true, Allow: []string{"small"}}).Candidates
	return candidates[slices.IndexFunc(candidates, func(c *pb.Candidate) bool { return c.Provider == provider })].Value
}

func TestACallersOwnTroubleCoolsNobodyDown(t *testing.T) {
	p := startTaught(t, "health: {failures: 1, cooldown: 1h}")
	for range 5 {
		p.report(p.route(nil), &pb.FeedbackEvent{Outcome: pb.Outcome_OUTCOME_TIMEOUT, WaitedSeconds: 0.5})
		p.report(p.route(nil), failure(pb.Outcome_OUTCOME_CANCELLED))
		p.report(p.route(nil), failure(pb.Outcome_OUTCOME_REJECTED))
	}
	p.want(p.route(nil), "large", pb.Reason_REASON_BEST_SCORE)
}

func TestTheLongerOfTwoCooldownsHolds(t *testing.T) {
	for name, seconds := range map[string][]float64{"short first": {1, 600}, "long first": {600, 1}} {
		t.Run(name, func(t *testing.T) {
			p := startTaught(t, "")
			first, second := p.route(nil), p.route(nil)
			p.report(first, rateLimit(seconds[0]))
			p.report(second, rateLimit(seconds[1]))
			time.Sleep(1100 * time.Millisecond)
			p.want(p.route(nil), "medium", pb.Reason_REASON_COOLDOWN)
			if left := time.Until(p.provider("large").CooldownUntil.AsTime()); left < 500*time.Second {
				t.Errorf("the cooldown has %v left", left)
			}
		})
	}
}
