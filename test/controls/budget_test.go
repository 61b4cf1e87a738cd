package controls

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

var onlyLarge = &pb.RouteRequest{Allow: []string{"large"}}

// spend settles one call to large for the given amount.
func (p pool) spend(usd float64) {
	p.t.Helper()
	p.report(p.route(onlyLarge), &pb.FeedbackEvent{Usage: &pb.Usage{InputTokens: int32(usd*1e5 + 0.5)}})
}

func (p pool) wantBudget(spent, reserved float64) {
	p.t.Helper()
	if budget := p.status().Budget; !near(budget.SpentUsd, spent) || !near(budget.ReservedUsd, reserved) {
		p.t.Fatalf("got %v, want $%v spent and $%v reserved", budget, spent, reserved)
	}
}

func (p pool) wantRefusal(changes *pb.RouteRequest) {
	p.t.Helper()
	if decision, err := p.try(changes); status.Code(err) != codes.ResourceExhausted || !strings.Contains(err.Error(), "resets at") {
		p.t.Fatalf("got %v, %v, want a refusal that says when the budget resets", decision, err)
	}
}

func TestRouteReservesAndFeedbackSettles(t *testing.T) {
	p := startTaught(t, "budget: {cap_usd: 100, period: month}")
	served, failed := p.route(nil), p.route(nil)
	p.wantBudget(0, 2*largeCostUSD)
	p.report(served, &pb.FeedbackEvent{Usage: &pb.Usage{InputTokens: 1000, OutputTokens: 10}})
	p.wantBudget(0.011, largeCostUSD)
	p.report(failed, failure(pb.Outcome_OUTCOME_ERROR))
	p.wantBudget(0.011, 0)
}

func TestSpendAheadOfPaceRaisesTheWeightOfCost(t *testing.T) {
	p := startTaught(t, "budget: {cap_usd: 100, period: month}")
	p.want(p.route(nil), "large", pb.Reason_REASON_BEST_SCORE)
	p.spend(99.6) // ahead on any day of the month, yet with room for many more calls
	p.want(p.route(nil), "small", pb.Reason_REASON_BUDGET_PACING, "^Budget pacing +cost weighed")
	p.prints([]string{"status"}, "Pacing: cost weighs")
}

func TestAProviderThatDoesNotFitTheBudgetIsRuledOut(t *testing.T) {
	p := startTaught(t, "budget: {cap_usd: 0.01, period: month}")
	p.want(p.route(nil), "medium", pb.Reason_REASON_BUDGET_CAP, "^large .*ruled out: budget")
}

func TestAtTheCapTheCheapestEligibleProviderServes(t *testing.T) {
	p := startTaught(t, "budget: {cap_usd: 1, period: month, at_cap: cheapest}")
	p.spend(1)
	p.want(p.route(nil), "small", pb.Reason_REASON_BUDGET_CAP)
	p.want(p.route(&pb.RouteRequest{Require: []string{"tools"}}), "medium", pb.Reason_REASON_BUDGET_CAP)
}

func TestAtTheCapTheCheapestReturnsFromACooldown(t *testing.T) {
	p := startTaught(t, "budget: {cap_usd: 1, period: month, at_cap: cheapest}")
	p.spend(1)
	p.report(p.route(nil), rateLimit(0.1))
	var decision *pb.RouteResponse
	daemontest.Eventually(t, "small to be tried again", func() bool {
		decision = p.route(nil)
		return decision.Provider == "small"
	})
	p.report(decision, &pb.FeedbackEvent{Usage: typicalUsage})
	p.want(p.route(nil), "small", pb.Reason_REASON_BUDGET_CAP)
}

func TestSpendAndReservationsSurviveAKill(t *testing.T) {
	p := startTaught(t, "budget: {cap_usd: 1, period: month, at_cap: refuse}")
	open := p.route(onlyLarge)
	p.spend(1 - largeCostUSD)
	p.wantRefusal(nil)

	p.Kill()
	p.Restart()
	p.wantBudget(1-largeCostUSD, largeCostUSD)
	p.wantRefusal(nil)
	p.report(open, &pb.FeedbackEvent{Usage: typicalUsage})
	p.wantBudget(1, 0)
}

func TestOfFiftyAtOnceOnlyOnePassesABudgetWithRoomForOne(t *testing.T) {
	p := startTaught(t, "budget: {cap_usd: 0.03, period: month, at_cap: refuse}")
	var passed atomic.Int32
	var callers sync.WaitGroup
	for range 50 {
		callers.Go(func() {
			if _, err := p.try(onlyLarge); err == nil {
				passed.Add(1)
			} else if status.Code(err) != codes.ResourceExhausted {
				t.Error(err)
			}
		})
	}
	callers.Wait()
	if passed.Load() != 1 {
		t.Errorf("%d passed", passed.Load())
	}
}

func TestAnAbandonedRequestGivesUpItsReservation(t *testing.T) {
	p := startTaught(t, "budget: {cap_usd: 0.03, period: month, at_cap: refuse, hold: 1s}")
	var abandoned *pb.RouteResponse
	daemontest.Eventually(t, "a reservation to lock the next request out", func() bool {
		decision, err := p.try(onlyLarge)
		if err == nil {
			abandoned = decision
		}
		return status.Code(err) == codes.ResourceExhausted
	})
	daemontest.Eventually(t, "its release", func() bool { return p.status().Budget.ReservedUsd == 0 })
	p.report(p.route(onlyLarge), failure(pb.Outcome_OUTCOME_REJECTED))
	p.wantBudget(0, 0)

	p.report(abandoned, &pb.FeedbackEvent{Usage: typicalUsage}) // late usage still counts
	p.wantBudget(largeCostUSD, 0)
}

func TestTheLedgerMarksTheEstimateForAHangUp(t *testing.T) {
	p := startTaught(t, "budget: {cap_usd: 1, period: month}")
	p.report(p.route(onlyLarge), failure(pb.Outcome_OUTCOME_CANCELLED))
	p.prints([]string{"ledger"}, `0\.0*[1-9]\d* USD of this is estimated`)
	p.prints([]string{"ledger", "--lines"}, `large +estimated`)
}
