package replay

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/routerd/routerd/pkg/router"
)

func TestOrderIsThatOfThePeers(t *testing.T) {
	// From Python's hashlib, as bench/peers shuffles.
	for seed, want := range map[int][]int{1: {3, 0, 1, 7, 6, 5, 2, 4}, 2: {5, 1, 4, 3, 7, 2, 6, 0}} {
		if _, got := specialists(8).order(seed); !slices.Equal(got, want) {
			t.Errorf("seed %d gives %v, want %v", seed, got, want)
		}
	}
}

func TestTaughtRowsAreNeverScored(t *testing.T) {
	plan := specialists(50)
	plan.Warm, plan.Passes = 0.2, 3
	warm, stream := plan.order(1)
	seen := map[int]int{}
	for _, index := range stream {
		seen[index]++
	}
	for index := range plan.Rows {
		if want := map[bool]int{true: 0, false: 3}[slices.Contains(warm, index)]; seen[index] != want {
			t.Errorf("row %d is scored %d times, want %d", index, seen[index], want)
		}
	}
	if len(warm) != 10 || slices.Equal(stream[:40], stream[40:80]) {
		t.Errorf("taught %v, then routed %v", warm, stream)
	}
	plan.Limit = 45
	if _, short := plan.order(1); !slices.Equal(short, stream[:45]) {
		t.Errorf("with a limit the stream is %v", short)
	}
}

func TestScoresMatchArithmetic(t *testing.T) {
	r := mustRun(t, specialists(400))
	near(t, "cheap's utility", r.Singles[0].Utility.Mean, 48)
	near(t, "dear's advantage", r.Singles[1].Advantage.Mean, -8)
	near(t, "the random choice's utility", r.Random.Utility.Mean, 44)
	near(t, "the oracle's utility", r.Oracle.Utility.Mean, 94)
	near(t, "the router's cost", r.Router.CostUSD.Mean, 0.0002*r.Singles[0].Share.Mean+0.001*r.Singles[1].Share.Mean)
	near(t, "the router's advantage", r.Router.Advantage.Mean, 100*r.Router.Reward.Mean-1e4*r.Router.CostUSD.Mean-48)
	near(t, "the rewards acknowledged", r.Rewards.Sum, 2*400*r.Router.Reward.Mean)
	if r.BestSingle != "cheap" || r.Router.Advantage.Mean < 30 {
		t.Errorf("the router is %v ahead of %s", r.Router.Advantage.Mean, r.BestSingle)
	}
}

func TestSpread(t *testing.T) {
	s := NewStat([]float64{1, 3, 5})
	near(t, "the deviation", s.SD, 2)
	near(t, "the standard error", s.SE, 2/math.Sqrt(3))
	near(t, "one seed's deviation", NewStat([]float64{4}).SD, 0)
}

func TestAPlanRepeatsExactly(t *testing.T) {
	plan := specialists(200)
	plan.Feedback, plan.Delay, plan.BidFloor = 0.5, 7, new(0.3)
	first := mustRun(t, plan)
	if again := mustRun(t, plan); !reflect.DeepEqual(first, again) {
		t.Errorf("one plan gave %+v, then %+v", first.Router, again.Router)
	}
	plan.FirstSeed, plan.Seeds = 2, 1
	near(t, "the second seed alone", mustRun(t, plan).Router.Utility.Mean, first.Router.Utility.Values[1])
}

func TestTheRouterKnowsOnlyWhatItIsTold(t *testing.T) {
	silent := specialists(300)
	silent.Feedback = 0
	taught, late, sparse, batched := silent, specialists(300), specialists(900), specialists(300)
	taught.Warm, late.Delay, sparse.Feedback, batched.Batch = 0.5, 280, 0.1, 290
	for name, c := range map[string]struct {
		plan                   Plan
		learns                 bool
		fewestAcked, mostAcked int
	}{
		"no feedback":     {silent, false, 0, 0},
		"warm start only": {taught, true, 0, 0},
		"late rewards":    {late, false, 40, 40},
		"one late batch":  {batched, false, 600, 600},
		"sparse rewards":  {sparse, true, 120, 240},
	} {
		r := mustRun(t, c.plan)
		if r.Router.Reward.Mean > 0.6 != c.learns || r.Rewards.Acknowledged < c.fewestAcked || r.Rewards.Acknowledged > c.mostAcked {
			t.Errorf("%s: a mean reward of %v, after %d rewards", name, r.Router.Reward.Mean, r.Rewards.Acknowledged)
		}
	}
}

func TestTheTaskIsHiddenUnlessAsked(t *testing.T) {
	plan := specialists(300)
	for i := range plan.Rows {
		plan.Rows[i].Prompt = "the same for all"
	}
	hidden := mustRun(t, plan).Router.Reward.Mean
	plan.TaskLabel = true
	if shown := mustRun(t, plan).Router.Reward.Mean; hidden > 0.6 || shown < 0.75 {
		t.Errorf("the reward is %v without the label and %v with it", hidden, shown)
	}
}

func TestRewardsThatOutliveTheirDecisionsAreCountedAsLost(t *testing.T) {
	plan := specialists(60) // a minute apart
	plan.Delay, plan.Retention.MaxAge = 10, new(5*time.Minute)
	if r := mustRun(t, plan); r.Rewards != (Rewards{Lost: 2 * 50}) {
		t.Errorf("rewards: %+v", r.Rewards)
	}
}

func TestScalingChangesRewardsWithinItsSpan(t *testing.T) {
	plan := specialists(200)
	plan.Window = 50
	plan.Scalings = []Scaling{{"cheap", 0, 50, 100}, {"dear", 0, 50, 150}, {"cheap", 100, 0, 200}}
	r := mustRun(t, plan)
	if w := r.Timeline; len(w) != 4 || w[0].Reward.Mean == 0 || w[1].Reward.Mean != 0 || w[2].Reward.Mean == 0 || w[3].Reward.Mean > 1 {
		t.Errorf("the timeline is %+v", w)
	}
	if r.Oracle.Reward.Mean > 0.75 {
		t.Errorf("the oracle escaped the change, with a reward of %v", r.Oracle.Reward.Mean)
	}
}

func TestAProviderServesOnlyOnceItHasJoined(t *testing.T) {
	plan := specialists(400)
	plan.Warm, plan.Window, plan.Joins = 0.25, 50, []Join{{"dear", 100}}
	r := mustRun(t, plan)
	if before, after := r.Share("dear", 0, 100).Mean, r.Share("dear", 200, 300).Mean; before != 0 || after < 0.3 {
		t.Errorf("its share is %v before and %v after", before, after)
	}
}

func TestBiddersArePaidTheDecisionsPrice(t *testing.T) {
	plan := specialists(1000) // well past the first stage, in which equals are explored at list price
	for _, row := range plan.Rows {
		row.Outcomes["dear"] = row.Outcomes["cheap"]
	}
	plan.Pool.Providers[1].Price = plan.Pool.Providers[0].Price
	plan.Pool.Policy, plan.Pool.Payment, plan.Pool.ValueUSD, plan.BidFloor = "linucb", "critical", new(0.001), new(0.3)
	r := mustRun(t, plan)
	near(t, "the list cost", r.Singles[0].CostUSD.Mean, 0.001)
	if paid := r.Router.CostUSD; paid.Mean > 0.00095 || paid.Mean < 0.0003 || paid.SD == 0 {
		t.Errorf("the router paid %+v", paid)
	}
}

func TestUnservedRequestsScoreNothing(t *testing.T) {
	plan := specialists(40)
	for i := range plan.Pool.Providers {
		plan.Pool.Providers[i].ContextWindow = new(1000)
	}
	for i := range 10 {
		plan.Rows[i].InputTokens = 1001
	}
	r := mustRun(t, plan)
	near(t, "the oracle's reward", r.Oracle.Reward.Mean, 0.75)
	if r.Unserved != 2*10 {
		t.Errorf("%d requests went unserved", r.Unserved)
	}
}

func TestABudgetLastsTheStream(t *testing.T) {
	for _, period := range []string{"hour", "day", "month"} {
		plan := specialists(300)
		plan.Seeds, plan.Pool.Budget = 1, &router.BudgetConfig{CapUSD: 0.12, Period: period, AtCap: "refuse"}
		r := mustRun(t, plan)
		if b, last := r.Budget, r.Timeline[9].SpendUSD.Mean; b.MostUSD > 0.12 || b.MostUSD < 0.11 || last < 0.006 {
			t.Errorf("%s: spent %+v, and %v of it in the last tenth", period, b, last)
		}
	}
}

func TestCancellingStopsARun(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	plan := specialists(400)
	plan.Progress = func(int) { cancel() }
	if _, err := Run(ctx, plan); err == nil || !errors.Is(err, context.Canceled) && !strings.Contains(err.Error(), "canceled") {
		t.Errorf("got %v", err)
	}
}

func TestFaultsInAPlanAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*Plan){
		"--seeds must be":                  func(p *Plan) { p.Seeds = 0 },
		"--passes must be":                 func(p *Plan) { p.Passes = math.MaxInt },
		"--limit must be":                  func(p *Plan) { p.Limit = -1 },
		"--warm must be":                   func(p *Plan) { p.Warm = 1 },
		"--feedback must be":               func(p *Plan) { p.Feedback = math.NaN() },
		"--delay must be":                  func(p *Plan) { p.Delay = -1 },
		"--batch must be":                  func(p *Plan) { p.Batch = 0 },
		"--every must be":                  func(p *Plan) { p.Window = -5 },
		"--bidders must be":                func(p *Plan) { p.BidFloor = new(1.0) },
		`no provider "x", only dear`:       func(p *Plan) { p.Scalings = []Scaling{{"x", 1, 0, 5}} },
		"--scale: the start":               func(p *Plan) { p.Scalings = []Scaling{{"dear", 1, 5, 5}} },
		"--join: the decision":             func(p *Plan) { p.Joins = []Join{{"dear", 10}} },
		"there from the start":             func(p *Plan) { p.Joins = []Join{{"dear", 1}, {"cheap", 2}} },
		`line 3 is for pool "other"`:       func(p *Plan) { p.Rows[2].Pool = "other" },
		`line 4 has no outcome for "dear"`: func(p *Plan) { delete(p.Rows[3].Outcomes, "dear") },
	} {
		plan := specialists(10)
		spoil(&plan)
		if _, err := Run(t.Context(), plan); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestParseChanges(t *testing.T) {
	scalings, joins, err := ParseChanges([]string{"a=.5", "m@2024=v=2@10", "b=0@3-7"}, []string{"m@2024@50"})
	want := []Scaling{{"a", 0.5, 0, math.MaxInt}, {"m@2024=v", 2, 10, math.MaxInt}, {"b", 0, 3, 7}}
	if err != nil || !slices.Equal(scalings, want) || !slices.Equal(joins, []Join{{"m@2024", 50}}) {
		t.Errorf("got %v, %v, %v", scalings, joins, err)
	}
	for _, text := range []string{"a", "=1", "a=-1", "a=1@", "a=1@2-", "a@x"} {
		_, _, asScaling := ParseChanges([]string{text}, nil)
		if _, _, asJoin := ParseChanges(nil, []string{text}); asScaling == nil || asJoin == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
