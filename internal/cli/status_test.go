package cli

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/routerd/routerd/internal/daemontest"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func TestStatusShowsTheControlsWithoutAuctionWords(t *testing.T) {
	o := newOperator(t, daemontest.Config+`
    budget: {cap_usd: 1000, period: month}
    baseline: {provider: large, share: 0.5}
`)
	var id string
	for i := range 60 {
		reply, err := o.Client.Route(t.Context(), &routerdv1.RouteRequest{Prompt: "hello"})
		if err != nil {
			t.Fatal(err)
		}
		id = reply.DecisionId
		usage := &routerdv1.Usage{InputTokens: 10, OutputTokens: 100}
		if _, err := daemontest.Feedback(t.Context(), o.Client, &routerdv1.FeedbackEvent{DecisionId: id, Reward: new(float64(i % 2)), Usage: usage}); err != nil {
			t.Fatal(err)
		}
	}
	o.ok("feedback", o.decide("small"), "--outcome", "rate_limited", "--retry-after", "4m")
	o.Reload("pools: [")

	status := o.ok("status")
	wantWords(t, status, "Storage ok", "RELOAD REFUSED", "Guarantee posted prices", "Rewards 60, mean 0.500", "of $1000.00 this month",
		"cooling down for", "Measured against the baseline", "$0.00153 [$0.00153, $0.00153]", "Estimated, not measured", "always large")
	everything := regexp.MustCompile(`Guarantee.*`).ReplaceAllString(status, "") + o.ok("explain", id) + o.ok("ledger")
	if word := regexp.MustCompile(`(?i)\bbid|auction|rebate|resampl`).FindString(everything); word != "" {
		t.Errorf("posted prices, and yet %q in:\n%s", word, everything)
	}
}

func TestStatusShowsASavingOnlyWithItsQuality(t *testing.T) {
	o := newOperator(t, strings.Replace(daemontest.Config, "    providers:", "    keep_quality: {of: large}\n    providers:", 1))
	for range 50 {
		if _, err := o.Client.Route(t.Context(), &routerdv1.RouteRequest{Prompt: "hello"}); err != nil {
			t.Fatal(err)
		}
	}
	status := o.Status()
	pool := status.Pools[0]
	wantWords(t, o.ok("status"), "keeps 95% of the reward of large", "requests stay with large", "too few rewards",
		"WARNING No rewards have arrived in 50 decisions", "WARNING Provider large was chosen for 50 requests")

	pool.Trials = &routerdv1.TrialStatus{
		RewardDifference:  &routerdv1.Interval{Samples: 400, Mean: -0.1, Low: -0.15, High: -0.05},
		CostUsdDifference: &routerdv1.Interval{Samples: 400, Mean: -0.002, Low: -0.003, High: -0.001},
	}
	pool.Quality.Saving = &routerdv1.Saving{CostShare: 0.3, RewardShare: 0.88, Measured: true, QualityFell: true}
	pool.Quality.Targets = []*routerdv1.QualityTarget{{Share: 0.99, CostUsd: 0.0024, CostShare: 0.8}}
	pool.Quality.Keep.BudgetWins = true
	var text strings.Builder
	if err := printStatus(&text, status, time.Now()); err != nil {
		t.Fatal(err)
	}
	wantWords(t, text.String(), "Measured in 400 trials", "router - large -0.100 [-0.150, -0.050]", "below the 95%",
		"Estimated, not measured: what keep_quality", "99% $0.00240 80%", "the budget wins")
}

func TestStatusShowsTrouble(t *testing.T) {
	var text strings.Builder
	err := printStatus(&text, &routerdv1.GetStatusResponse{
		Storage: &routerdv1.StorageStatus{Error: "no space left", PendingDecisions: 7, DroppedDecisions: 3},
		Cluster: &routerdv1.ClusterStatus{Replica: "a", LagEntries: 12, Error: "log is gone", Disagreements: []string{"b lacks a pool"}},
	}, time.Now())
	if err != nil {
		t.Fatal(err)
	}
	wantWords(t, text.String(), "FAILING: no space left", "7 decisions wait", "3 decisions were dropped",
		"replica a, DISCONNECTED", "12 entries", "log is gone", "b lacks a pool")
}
