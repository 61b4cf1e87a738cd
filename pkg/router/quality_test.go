package router_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	keep95     = "keep_quality: {of: dear, share: 0.95}"
	shadowMode = "baseline: {provider: dear, share: 1}"
)

func trialsAt(share float64) string {
	return fmt.Sprintf("trials: {url: 'http://gateway.test', share: %v, usd_per_day: 1000}\n    grader: %s", share, webhook)
}

// cheapAndDear is a pool of two providers, ten times apart in price, with further settings.
func cheapAndDear(settings ...string) string {
	return `
pools:
  default:
    seed: 1
    ` + strings.Join(settings, "\n    ") + `
    providers:
      - {id: cheap, price: {input: 1, output: 1}}
      - {id: dear, price: {input: 10, output: 10}}
`
}

// market is a router with providers of known quality. Trials see that quality, and so does feedback if rewards is set.
type market struct {
	*fixture
	quality map[string]float64
	rewards bool
	turns   int // in each conversation; 0 for none
	sent    int
}

func newMarket(t testing.TB, config string, cheap float64) *market {
	m, g := &market{quality: map[string]float64{"cheap": cheap, "dear": 0.9}}, newGateway()
	g.grade = func(provider string) float64 { return m.quality[provider] }
	m.fixture = startTrials(t, config, g)
	return m
}

// tally is what some requests came to.
type tally struct {
	shares map[string]float64
	kept   float64 // of dear's reward
}

func (m *market) run(requests int) tally {
	result, served := tally{shares: map[string]float64{}}, map[string]float64{}
	var events []*pb.FeedbackEvent
	for i := range requests {
		m.sent++
		req := question(m.sent)
		if m.turns > 0 {
			req.SessionId = fmt.Sprint(m.sent / m.turns)
		}
		d := m.serve(req)
		served[d.Provider]++
		result.shares[d.Provider] = served[d.Provider] / float64(requests)
		result.kept += m.quality[d.Provider] / m.quality["dear"] / float64(requests)
		event := &pb.FeedbackEvent{DecisionId: d.DecisionId, Usage: &pb.Usage{InputTokens: 10, OutputTokens: 50}}
		if m.rewards {
			event.Reward = new(m.quality[d.Provider])
		}
		if events = append(events, event); len(events) == 20 || i == requests-1 {
			m.send(events...)
			events = nil
		}
	}
	return result
}

func (m *market) reload(config string) {
	m.t.Helper()
	m.config = parse(m.t, config)
	if err := m.Reload(m.config); err != nil {
		m.t.Fatal(err)
	}
}

func (f *fixture) problem(kind string) *pb.Problem {
	for _, p := range f.status().Problems {
		if p.Kind == kind {
			return p
		}
	}
	return nil
}

func TestKeepQualityRefusesSettingsThatContradictIt(t *testing.T) {
	for settings, want := range map[string]string{
		keep95 + "\n    value_usd: 0.01":        "pools.default.keep_quality: it takes the place of value_usd",
		keep95 + "\n    reserve: true":          "pools.default.keep_quality: reserve",
		keep95 + "\n    policy: paper":          "pools.default.keep_quality: the policy paper",
		"keep_quality: {of: huge}":              `keep_quality.of: "huge" is not a provider`,
		"keep_quality: {of: dear, share: 95}":   "keep_quality.share: must be from",
		"keep_quality: {of: dear, share: .nan}": "keep_quality.share: must be from",
	} {
		if err := parse(t, cheapAndDear(settings)).Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", settings, err, want)
		}
	}
}

func TestWithoutRewardsKeepQualityMovesNothing(t *testing.T) {
	m := newMarket(t, cheapAndDear(keep95, "budget: {cap_usd: 1000, period: day}"), 0.9)
	if got := m.run(500); got.shares["cheap"] > 0 {
		t.Errorf("got %v", got)
	}
	if d := m.route(question(0)); d.Reason != pb.Reason_REASON_KEEP_QUALITY || len(d.Fallbacks) != 1 {
		t.Errorf("got %v", d)
	}
	if d := m.route(&pb.RouteRequest{Prompt: "hello", Deny: []string{"dear"}}); d.Provider != "cheap" || d.Reason != pb.Reason_REASON_CONSTRAINT {
		t.Errorf("a constraint comes before the floor, got %v", d)
	}
	if s := m.status(); s.Quality.Saving != nil || !strings.Contains(m.problem("no_rewards").GetText(), "leaves every request with dear") {
		t.Errorf("got %v and %v", s.Quality, s.Warnings)
	}
}

// All requests look alike here, so the floor can be met only by moving a part of them.
func TestSlowKeepQualityMovesWhatTheFloorAllows(t *testing.T) {
	for _, teacher := range []string{"trials", "rewards", "both"} {
		for _, c := range []struct{ cheap, least, most float64 }{{0.9, 0.9, 1}, {0.75, 0.18, 0.32}, {0, 0.01, 0.06}} {
			settings := []string{keep95}
			if teacher != "rewards" {
				settings = append(settings, trialsAt(0.1))
			}
			m := newMarket(t, cheapAndDear(settings...), c.cheap)
			m.rewards = teacher != "trials"
			early, late := m.run(1500), m.run(1500)
			if moved := late.shares["cheap"]; moved < c.least || moved > c.most || (early.kept+late.kept)/2 < 0.95 {
				t.Errorf("taught by %s, with a rival of %v: got %v, then %v", teacher, c.cheap, early, late)
			}
		}
	}
}

func TestLearningFromLiveRequestsEndsWhenRewardsDo(t *testing.T) {
	m := newMarket(t, cheapAndDear(keep95), 0.9)
	m.rewards = true
	m.run(4)
	m.rewards = false
	if tried := m.run(1500).shares["cheap"] * 1500; tried < 10 || tried > 25 {
		t.Errorf("4 rewards earn 20 tries, got %.0f", tried)
	}
}

func TestSlowKeepQualityGoesBackWhenQualityFalls(t *testing.T) {
	m := newMarket(t, cheapAndDear(keep95, trialsAt(0.2)), 0.9)
	m.run(2000)
	if before := m.run(200); before.shares["cheap"] < 0.95 {
		t.Fatalf("got %v", before)
	}
	m.quality["cheap"] /= 2
	for until := m.status().Trials.Completed + 90; m.status().Trials.Completed < until; {
		m.run(20)
	}
	if after := m.run(1000); after.kept < 0.95 {
		t.Errorf("got %v", after)
	}
}

func TestSlowKeepQualityFollowsPricesAndProviders(t *testing.T) {
	config := cheapAndDear(keep95, trialsAt(0.2))
	m := newMarket(t, config, 0.9)
	m.run(1000)

	m.quality["new"] = 0.1
	m.reload(config + "      - {id: new, price: {input: 0.1, output: 0.1}}\n")
	if got := m.run(600); got.kept < 0.95 || got.shares["cheap"] < 0.8 {
		t.Errorf("with a new provider that is cheap and poor: got %v", got)
	}
	m.reload(strings.Replace(config, "input: 1, output: 1", "input: 30, output: 30", 1))
	if got := m.run(300); got.shares["dear"] < 0.99 {
		t.Errorf("with the reference the cheapest: got %v", got)
	}
}

func TestSlowWhatShadowModeLearnedServesTheFloorAfterARestart(t *testing.T) {
	g := newGateway()
	g.grade = func(string) float64 { return 0.9 }
	m := &market{fixture: startDurableTrials(t, cheapAndDear(shadowMode, trialsAt(1)), g), quality: map[string]float64{"dear": 0.9}}
	m.run(100)
	m.reload(cheapAndDear(keep95, trialsAt(0.02)))
	m.run(40)
	before := m.status().Quality.Keep
	m.restart()
	if after, got := m.status().Quality.Keep, m.run(40); before.ValueUsd == 0 || after.ValueUsd != before.ValueUsd || got.shares["cheap"] < 0.9 {
		t.Errorf("got %v, then %v and %v", before, after, got)
	}
}

// A conversation stays where it began, so its later turns are no free choice.
func TestSlowTheFloorHoldsOverConversations(t *testing.T) {
	m := newMarket(t, cheapAndDear(keep95, trialsAt(0.1)), 0.75)
	m.turns = 8
	early, late := m.run(2000), m.run(3000)
	if early.kept < 0.95 || late.kept < 0.95 || late.shares["cheap"] < 0.15 {
		t.Errorf("got %v, then %v", early, late)
	}
	t.Log(early, late)
}

func TestReplicasKeepOneFloor(t *testing.T) {
	log, g := &memoryLog{}, newGateway()
	g.grade = func(provider string) float64 { return map[string]float64{"cheap": 0.75, "dear": 0.9}[provider] }
	join := func() *logReplica {
		r := log.join(t, cheapAndDear(keep95, trialsAt(1)))
		r.options.Transport = g
		r.restart()
		r.wait(12 * time.Hour)
		return r
	}
	teacher, other := join(), join()
	for i := range 40 {
		teacher.serve(question(i))
	}
	if a, b := teacher.status(), other.status(); a.Quality.Keep.ValueUsd == 0 || !proto.Equal(a.Quality, b.Quality) || !slices.Equal(a.Warnings, b.Warnings) {
		t.Errorf("got %v and %v", a.Quality, b.Quality)
	}
	moved := 0
	for i := range 100 {
		if other.route(question(i)).Provider == "cheap" {
			moved++
		}
	}
	if moved < 10 || moved > 45 {
		t.Errorf("the replica that held no trial moved %d of 100 requests", moved)
	}
}

func TestSlowPassingTheChecksDoesNotOutweighRewards(t *testing.T) {
	m := newMarket(t, cheapAndDear(keep95, strings.Replace(trialsAt(0.2), webhook, "{checks: true}", 1)), 0.1)
	m.rewards = true
	if got := m.run(3000); got.kept < 0.95 || got.shares["cheap"] == 0 {
		t.Errorf("got %v", got)
	}
}

func TestABudgetWinsOverTheFloorAndSaysSo(t *testing.T) {
	m := newMarket(t, cheapAndDear(keep95, "budget: {cap_usd: 0.1, period: hour}"), 0.1)
	for range 50 { // at $0.0006 each, the reference would cost three times the cap
		m.run(10)
		m.wait(71 * time.Second)
	}
	s := m.status()
	const lastBatch = 10 * 0.00006 // the cheapest provider serves past the cap
	if s.Budget.SpentUsd > 0.1+lastBatch || s.Budget.SpentUsd < 0.08 || !s.Quality.Keep.BudgetWins || m.problem("budget_wins") == nil {
		t.Errorf("got %v, %v and %v", s.Budget, s.Quality.Keep, s.Warnings)
	}
	m.reload(cheapAndDear(keep95))
	if got := m.run(50); got.shares["cheap"] > 0 {
		t.Errorf("without the budget: got %v", got)
	}
}

func TestSlowALowBidBuysTheReferenceNoTrafficThatTheFloorHasMoved(t *testing.T) {
	config := cheapAndDear(keep95, "payment: critical", trialsAt(0.2))
	m := newMarket(t, strings.Replace(config, "output: 10}}", "output: 10}, bidding: {floor: 0.1, bid: 0.1}}", 1), 0.75)
	if got := m.run(1500); got.shares["cheap"] < 0.15 || got.kept < 0.95 {
		t.Errorf("got %v", got)
	}
}

func TestSlowBidsNeitherMoveNorBreakTheFloor(t *testing.T) {
	for _, teacher := range []string{trialsAt(0.1), ""} {
		var settings []*pb.KeepQualityStatus
		var rivalShares []float64
		for _, bid := range []float64{1, 0.3} {
			bidding := "bidding: {floor: 0.3, bid: %v}}"
			config := cheapAndDear(keep95, "payment: critical", teacher)
			config = strings.Replace(config, "output: 10}}", "output: 10}, "+fmt.Sprintf(bidding, 1), 1)
			config = strings.Replace(config, "output: 1}}", "output: 1}, "+fmt.Sprintf(bidding, 0.65), 1)
			m := newMarket(t, config+"      - {id: rival, model: cheap, price: {input: 1, output: 1}, "+fmt.Sprintf(bidding, bid)+"\n", 0.75)
			m.quality["rival"], m.rewards = 0.75, teacher == ""
			got, s := m.run(3000), m.status()
			if got.kept < 0.95 || s.Guarantee != pb.Guarantee_GUARANTEE_WHOLE_RUN {
				t.Errorf("at a bid of %v: got %v and %v", bid, got, s.Guarantee)
			}
			settings, rivalShares = append(settings, s.Quality.Keep), append(rivalShares, got.shares["rival"])
		}
		if settings[0].ValueUsd != settings[1].ValueUsd || settings[0].Moved != settings[1].Moved {
			t.Errorf("a bid moved the floor from %v to %v", settings[0], settings[1])
		}
		if rivalShares[1] < rivalShares[0]+0.02 {
			t.Errorf("the lower bid must win more, got %v", rivalShares)
		}
	}
}
