package router_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func (f *fixture) wantProblems(kinds ...string) {
	f.t.Helper()
	s := f.status()
	if !slices.EqualFunc(s.Problems, kinds, func(p *pb.Problem, kind string) bool { return p.Kind == kind && slices.Contains(s.Warnings, p.Text) }) {
		f.t.Errorf("got %q, want %v", s.Warnings, kinds)
	}
}

func TestASoundPoolHasNoWarnings(t *testing.T) {
	for _, cheap := range []float64{0.2, 0.88} {
		m := newMarket(t, cheapAndDear(), cheap)
		m.rewards = true
		for range 5 {
			m.run(100)
			m.wantProblems()
		}
	}
}

func TestABetterProviderThatIsPricedOutIsNamed(t *testing.T) {
	for _, valueUSD := range []string{"0.0005", "0.0001"} {
		m := newMarket(t, cheapAndDear("value_usd: "+valueUSD), 0)
		m.rewards = true
		m.run(600)
		if p, saving := m.problem("priced_out"), m.status().Quality.Saving; p.GetProvider() != "dear" || !strings.Contains(p.Text, "value_usd") ||
			saving != nil && saving.CostShare < 0.9 && !saving.QualityFell {
			t.Errorf("at %s: got %q and %v", valueUSD, m.status().Warnings, saving)
		}
		m.reload(cheapAndDear("value_usd: 0.1"))
		m.run(100)
		m.wantProblems()
	}
}

func TestAProviderThatAlwaysScoresNothingIsNoSaving(t *testing.T) {
	config := strings.NewReplacer("input: 1, output: 1}", "input: 0.15, output: 0.6}", "input: 10, output: 10}", "input: 3, output: 15}").Replace(cheapAndDear("value_usd: 0.01"))
	f, rewards := startAt(t, config, ""), map[string]float64{"cheap": 0, "dear": 1}
	for i := range 400 {
		req := question(i)
		req.InputTokens = 1000
		d := f.route(req)
		f.send(&pb.FeedbackEvent{DecisionId: d.DecisionId, Reward: new(rewards[d.Provider]), Usage: &pb.Usage{InputTokens: 1000, OutputTokens: 500}})
	}
	if s := f.status(); f.problem("priced_out").GetProvider() != "dear" || s.Quality.Saving != nil && !s.Quality.Saving.QualityFell {
		t.Errorf("got %q and %v", s.Warnings, s.Quality)
	}
}

func TestTrialsThatFailOrNeverStartAreWarnedOf(t *testing.T) {
	g := newGateway()
	f := startTrials(t, cheapAndDear(keep95, trialsAt(1)), g)
	for i := range 20 { // the gateway sends rewards, and submits no answer
		f.send(&pb.FeedbackEvent{DecisionId: f.route(question(i)).DecisionId, Reward: new(float64(i % 2))})
	}
	f.wantProblems("no_trials")
	f.serve(question(0))
	f.wantProblems()
	g.intercept = func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		w.WriteHeader(http.StatusUnauthorized)
		return true
	}
	f.serve(question(0))
	f.wantProblems("trials_failing")
}

func TestRewardsThatNeverComeOrStopAreWarnedOf(t *testing.T) {
	m := newMarket(t, cheapAndDear(), 0.5)
	m.run(60)
	if !strings.Contains(m.problem("no_rewards").GetText(), "only price decides") {
		t.Errorf("got %q", m.status().Warnings)
	}
	m.rewards = true
	m.run(200)
	m.rewards = false
	m.run(100)
	m.wantProblems()
	m.run(400)
	m.wantProblems("no_rewards")
}

func TestRewardsThatNeverVaryAreWarnedOf(t *testing.T) {
	m := newMarket(t, cheapAndDear(), 0.9)
	m.rewards = true
	m.run(60)
	m.wantProblems("constant_rewards")
	m.quality["cheap"], m.quality["dear"] = 0.8, 0.8
	m.run(1)
	m.wantProblems()
}

func TestRewardsThatComeTooLateAreWarnedOf(t *testing.T) {
	f := startAt(t, twoProviders+"decisions: {max_age: 1m}", "")
	id := f.routeTo("cheap")
	f.status()
	f.wait(2 * time.Minute)
	f.expect(expired, &pb.FeedbackEvent{DecisionId: id, Reward: new(1.0)})
	f.wantProblems("rewards_expiring")
	f.wait(2 * time.Hour)
	f.wantProblems()
}

func TestAProviderThatTheGatewayDoesNotKnowIsNamed(t *testing.T) {
	usage := &pb.Usage{InputTokens: 1, OutputTokens: 1}
	for _, c := range []struct {
		kind  string
		event func(id string) *pb.FeedbackEvent
	}{
		{"unreported", nil},
		{"unreported", func(id string) *pb.FeedbackEvent {
			return &pb.FeedbackEvent{DecisionId: id, Provider: "dear", Usage: usage}
		}},
		{"always_fails", func(id string) *pb.FeedbackEvent {
			return &pb.FeedbackEvent{DecisionId: id, Outcome: pb.Outcome_OUTCOME_ERROR}
		}},
	} {
		f := startAt(t, twoProviders, "")
		for range 25 {
			if id := f.routeTo("cheap"); c.event != nil {
				f.send(c.event(id))
			}
		}
		if f.problem(c.kind).GetProvider() != "cheap" {
			t.Errorf("%s: got %q", c.kind, f.status().Warnings)
		}
		f.send(&pb.FeedbackEvent{DecisionId: f.routeTo("cheap"), Usage: usage})
		f.wantProblems()
	}
}
