package router_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestShadowModeNeverRefusesOrMovesARequest(t *testing.T) {
	for _, settings := range []string{"", keep95, "reserve: true\n    value_usd: 0.0000001", "budget: {cap_usd: 0.000001, period: day}", "budget: {cap_usd: 0.000001, period: day, at_cap: refuse}"} {
		config := strings.Replace(cheapAndDear(shadowMode, settings), "{id: dear,", "{id: dear, context_window: 100, requests_per_minute: 1,", 1)
		f := startAt(t, strings.Replace(config, "{id: cheap,", "{id: cheap, capabilities: [tools],", 1), "")
		for range 5 {
			for _, req := range []*pb.RouteRequest{
				{Prompt: "hello"},
				{Prompt: "hello", Require: []string{"tools"}},
				{Prompt: "hello", Require: []string{"what nobody has"}},
				{Prompt: "hello", InputTokens: 1000, SessionId: "long"},
				{Prompt: "hello", MaxCostUsd: new(0.0)},
				{Prompt: "hello", DeadlineSeconds: 0.001},
				{Path: chatPath, Body: `{"messages": [{"role": "user", "content": "hello"}], "tools": [{"type": "function", "function": {"name": "f"}}]}`},
			} {
				d := f.route(req)
				if d.Provider != "dear" || d.Reason != pb.Reason_REASON_SHADOW || len(d.Fallbacks) > 0 {
					t.Fatalf("with %q, %v: got %v", settings, req, d)
				}
				f.send(&pb.FeedbackEvent{DecisionId: d.DecisionId, Outcome: pb.Outcome_OUTCOME_ERROR})
			}
		}
		if f.problem("reference_ruled_out").GetProvider() != "dear" {
			t.Errorf("with %q: got %v", settings, f.status().Warnings)
		}
	}
}

func TestShadowModeHonoursWhoMaySeeARequest(t *testing.T) {
	f := startAt(t, cheapAndDear(shadowMode), "")
	for _, req := range []*pb.RouteRequest{{Prompt: "secret", Deny: []string{"dear"}}, {Prompt: "secret", Allow: []string{"cheap"}}} {
		if d := f.route(req); d.Provider != "cheap" || d.Reason == pb.Reason_REASON_SHADOW {
			t.Errorf("%v: got %v", req, d)
		}
	}
}

func TestInShadowModeTheGatewaysOwnFallbackKeepsNoConversation(t *testing.T) {
	f := startAt(t, cheapAndDear(shadowMode), "")
	first := f.route(&pb.RouteRequest{SessionId: "a"})
	f.send(&pb.FeedbackEvent{DecisionId: first.DecisionId, Provider: "cheap", Usage: &pb.Usage{InputTokens: 1, OutputTokens: 1}})
	if d := f.route(pinned("a")); d.Provider != "dear" || d.Reason != pb.Reason_REASON_SHADOW {
		t.Errorf("got %v", d)
	}
}

func TestAMeasurementOutlivesAWrongClockAtItsStart(t *testing.T) {
	const year = 365 * 24 * time.Hour
	m := newMarket(t, cheapAndDear(shadowMode, trialsAt(1)), 0.9)
	m.wait(year)
	m.run(1)
	m.wait(12*time.Hour - year)
	m.run(10)
	if s := m.status(); s.Trials.RewardDifference.GetSamples() != 10 || s.Baseline.Baseline.Decisions != 10 {
		t.Errorf("got %v and %v", s.Trials, s.Baseline)
	}
}

func TestShadowModeWithoutTrialsClaimsNoSaving(t *testing.T) {
	m := newMarket(t, cheapAndDear(shadowMode), 0)
	m.rewards = true
	m.run(200)
	if q := m.status().Quality; q.Saving != nil || len(q.Targets) > 0 || !strings.Contains(q.Finding, "add trials") {
		t.Errorf("got %v", q)
	}
}

func TestSlowShadowModeMeasuresTheRoutersChoice(t *testing.T) {
	for _, c := range []struct {
		cheap   float64
		verdict pb.Verdict
		ending  string
	}{
		{0.9, pb.Verdict_VERDICT_KEPT, "they keep at least 95%"},
		{0.87, pb.Verdict_VERDICT_UNSETTLED, `about \d+ more trials would settle whether they keep 95%`},
		{0.6, pb.Verdict_VERDICT_FELL, "they keep less than 95%"},
	} {
		m := newMarket(t, cheapAndDear(shadowMode, trialsAt(0.5), "value_usd: 0.0001"), c.cheap)
		got, s := m.run(900), m.status()
		reward, cost, q := s.Trials.RewardDifference, s.Trials.CostUsdDifference, s.Quality
		net := 0.00006 - 0.0006 + s.Trials.SpentUsd/900
		if got.shares["cheap"] > 0 || reward.Samples != s.Trials.Completed || math.Abs(reward.Mean-(c.cheap-0.9)) > 0.005 || math.Abs(cost.Mean-net) > 1e-5 || cost.High >= 0 {
			t.Errorf("at %v: got %v and %v", c.cheap, got, s.Trials)
		}
		fell := c.verdict == pb.Verdict_VERDICT_FELL
		if q.Verdict != c.verdict || !regexp.MustCompile(c.ending+`\.$`).MatchString(q.Finding) || !q.Saving.Measured || q.Saving.QualityFell != fell || (m.problem("quality_fell") != nil) != fell {
			t.Errorf("at %v: got %v and %v", c.cheap, q, s.Warnings)
		}
		if len(q.Targets) != 3 || q.Targets[0].CostUsd > q.Targets[1].CostUsd || q.Targets[1].CostUsd > q.Targets[2].CostUsd {
			t.Errorf("at %v: got %v", c.cheap, q.Targets)
		}
		m.reload(cheapAndDear(shadowMode, trialsAt(0.5), "value_usd: 1"))
		if s := m.status(); s.Trials.RewardDifference != nil {
			t.Errorf("a new value_usd makes other choices, got %v", s.Trials)
		}
	}
}

func TestSlowTurnsOfOneConversationCountForLess(t *testing.T) {
	reach := func(turns int) float64 {
		m := newMarket(t, cheapAndDear(shadowMode, trialsAt(1), "value_usd: 0.000001"), 0)
		rng := rand.New(rand.NewPCG(1, 1))
		for i := range 200 {
			req := question(i)
			if req.SessionId = fmt.Sprint(i % (200 / turns)); i%(200/turns) == 0 {
				rng = rand.New(rand.NewPCG(1, 1))
			}
			m.quality["cheap"] = rng.Float64() // the same in each turn
			m.serve(req)
		}
		d := m.status().Trials.RewardDifference
		return d.High - d.Mean
	}
	if apart, together := reach(1), reach(10); together < 2*apart {
		t.Errorf("200 requests reach %.3f, and 20 conversations %.3f", apart, together)
	}
}
