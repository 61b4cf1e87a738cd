package audit_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/audit"
	"github.com/routerd/routerd/internal/config"
	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router"
)

func newAudit(t *testing.T, name string, policy mech.Policy, queries int) (audit.Audit, router.PoolConfig) {
	t.Helper()
	c, err := config.Load("testdata/" + name + ".yaml")
	if err != nil {
		t.Fatal(err)
	}
	pool := c.Pools[router.DefaultPool]
	pool.Policy = string(policy)
	auction, err := pool.Auction()
	if err != nil {
		t.Fatal(err)
	}
	return audit.Audit{Auction: auction, Traffic: audit.Simulated(pool, auction, queries), Provider: "bidder", Cost: 0.5, Bids: 4, Runs: 8}, pool
}

func run(t *testing.T, a audit.Audit) audit.Report {
	t.Helper()
	report, err := a.Run(t.Context(), func() {})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestLyingDoesNotPayUnderMonotone(t *testing.T) {
	for _, pool := range []string{"cliff", "slope"} {
		for _, payment := range []mech.Payment{mech.Resampled, mech.Critical} {
			a, _ := newAudit(t, pool, mech.Monotone, 800)
			a.Auction.Rules.Payment = payment
			r := run(t, a)
			lowest, highest := r.Rows[0], r.Rows[len(r.Rows)-1]
			if r.LyingPays || len(r.Breaks) > 0 || payment == mech.Critical && r.BestGain.Mean > 1e-9 {
				t.Errorf("%s: %+v", payment, r)
			}
			if lowest.Wins < highest.Wins+0.1 || highest.Gain.Mean >= 0 {
				t.Errorf("%s: the bid hardly mattered: %+v", payment, r)
			}
		}
	}
}

func TestLyingDoesNotPayWithTrials(t *testing.T) {
	a, pool := newAudit(t, "slope", mech.Monotone, 800)
	a.Auction.Rules.Payment = mech.Critical
	without := run(t, a)
	pool.Payment, pool.Trials, pool.Grader = "critical", &router.TrialsConfig{URL: "http://gateway", Share: new(0.05)}, &router.GraderConfig{Webhook: "http://grader"}
	var err error
	if a.Auction, err = pool.Auction(); err != nil {
		t.Fatal(err)
	}
	r := run(t, a)
	if r.LyingPays || len(r.Breaks) > 0 || r.BestGain.Mean > 1e-9 || r.Rows[0].Wins < r.Rows[len(r.Rows)-1].Wins+0.1 {
		t.Errorf("%+v", r)
	}
	if r.Trials != 0.05 || slices.Equal(r.Rows, without.Rows) {
		t.Errorf("the trials played no part: %+v", r)
	}
}

func TestFindsThePrintedResamplersGain(t *testing.T) {
	a, _ := newAudit(t, "cliff", mech.Paper, 300)
	a.Bids = 6
	r := run(t, a)
	// In theory a bid of 0 gains 0.02 of list price. A thousand queries list at about $0.57.
	if !r.LyingPays || r.BestLie != 0 || math.Abs(r.BestGain.Mean-0.02*0.57) > 0.003 {
		t.Errorf("%+v", r)
	}
}

func TestFindsThatPaperIsNotMonotone(t *testing.T) {
	for policy, want := range map[mech.Policy][]audit.Break{mech.Paper: {{Run: 10, Lower: 0.995, Higher: 1, Query: 552}}, mech.Monotone: nil} {
		a, _ := newAudit(t, "close", policy, 600)
		a.Cost, a.Bids, a.Runs = 1, 2, 11
		if got := run(t, a).Breaks; !slices.Equal(got, want) {
			t.Errorf("%s: got %+v, want %+v", policy, got, want)
		}
	}
}

func TestIntervalsWidenWithTheNumberOfLies(t *testing.T) {
	a, _ := newAudit(t, "slope", mech.Monotone, 200)
	few := run(t, a).Rows[0].Gain
	a.Bids = 12
	if many := run(t, a).Rows[0].Gain; many.Mean != few.Mean || many.High <= few.High || many.Low >= few.Low {
		t.Errorf("the same lie gains %+v among few and %+v among many", few, many)
	}
}

func TestReplayedRowsArePricedAsRecorded(t *testing.T) {
	a, pool := newAudit(t, "slope", mech.Monotone, 0)
	a.Auction.Offers, a.Bids, a.Runs = a.Auction.Offers[:1], 2, 2
	var set dataset.Set
	for n := range 10 {
		outcomes := map[string]dataset.Outcome{"bidder": {Reward: 1, OutputTokens: 200}}
		set.Rows = append(set.Rows, dataset.Row{Line: n + 1, Prompt: fmt.Sprint("question ", n), InputTokens: 100, Outcomes: outcomes})
	}
	var err error
	if a.Traffic, err = audit.Replayed(t.Context(), pool, a.Auction, set.Rows, 1000); err != nil {
		t.Fatal(err)
	}
	// With no rival it is paid list price, $0.25 for a thousand queries, at every bid.
	r := run(t, a)
	for _, row := range r.Rows {
		if r.Queries != 10 || r.LyingPays || math.Abs(row.Wins-1) > 1e-9 || math.Abs(row.Profit-0.125) > 1e-9 {
			t.Fatalf("%+v", r)
		}
	}
	set.Rows[4].Outcomes = map[string]dataset.Outcome{"other": {}}
	if _, err := audit.Replayed(t.Context(), pool, a.Auction, set.Rows, 1000); err == nil || !strings.Contains(err.Error(), "line 5") {
		t.Errorf("a missing outcome gave %v", err)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for _, c := range []struct {
		provider string
		cost     float64
		want     string
	}{
		{"stranger", 0.5, "not in the pool"}, {"posted", 0.5, "posted price"},
		{"bidder", 0.2, "from 0.3 to 1"}, {"bidder", math.NaN(), "from 0.3 to 1"},
	} {
		a, _ := newAudit(t, "slope", mech.Monotone, 10)
		a.Provider, a.Cost = c.provider, c.cost
		if _, err := a.Run(t.Context(), func() {}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	a, _ := newAudit(t, "slope", mech.Monotone, 10)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := a.Run(ctx, func() {}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
