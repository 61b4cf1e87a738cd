package router_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	mostTokens = 1_000_000_000
	dearest    = `
pools:
  default:
    budget: {cap_usd: 100, period: day}
    providers: [{id: dear, price: {input: 1000000, output: 1000000}}]
`
)

// Only a program that uses the router in-process can send such text: the transports refuse it.
func TestTextThatCannotBeStoredIsRefused(t *testing.T) {
	f := start(t, twoProviders)
	for _, labels := range []map[string]string{{"task": "\xff"}, {"\xff": "sql"}} {
		if _, err := f.Route(t.Context(), &pb.RouteRequest{Labels: labels}); err == nil || !strings.Contains(err.Error(), "UTF-8") {
			t.Errorf("labels %q: %v", labels, err)
		}
	}
	f.expect(applied, &pb.FeedbackEvent{DecisionId: f.routeTo("cheap"), Reward: new(1.0)})
}

func TestUnknownFieldsAreNotStored(t *testing.T) {
	f := start(t, twoProviders)
	id, usage := f.routeTo("cheap"), &pb.Usage{InputTokens: 1}
	usage.ProtoReflect().SetUnknown(protowire.AppendBytes(protowire.AppendTag(nil, 99, protowire.BytesType), make([]byte, 1<<20)))
	f.expect(applied, &pb.FeedbackEvent{DecisionId: id, Usage: usage})
	line := must(f.ListLedgerLines(t.Context(), &pb.ListLedgerLinesRequest{})).Lines[0]
	if !proto.Equal(line.Usage, &pb.Usage{InputTokens: 1}) {
		t.Errorf("the stored usage has %d bytes", proto.Size(line.Usage))
	}
}

func TestUsageThatWouldOverflowTheLedgerIsRefused(t *testing.T) {
	f := start(t, dearest)
	var want int64
	for range 12 {
		event := &pb.FeedbackEvent{DecisionId: f.routeTo("dear"), Usage: &pb.Usage{InputTokens: mostTokens, OutputTokens: mostTokens / 2}}
		if ack := f.send(event)[0]; ack.Status == applied {
			want += 1.5e18
		} else if ack.Status != invalid || !strings.HasPrefix(ack.Message, "usage:") {
			t.Errorf("got %v", ack)
		}
		if s := f.status(); want <= 0 || s.Totals.Money.PaymentNanousd != want || s.Budget.RemainingUsd != 0 {
			t.Fatalf("money %v, budget %v", s.Totals.Money, s.Budget)
		}
	}
	f.expect(applied, &pb.FeedbackEvent{DecisionId: f.routeTo("dear"), Usage: &pb.Usage{InputTokens: 1}})
}

func TestHugeReservationsDoNotReopenTheBudget(t *testing.T) {
	f := start(t, dearest)
	for range 20 {
		f.route(&pb.RouteRequest{MaxOutputTokens: mostTokens})
		if budget := f.status().Budget; budget.RemainingUsd != 0 || budget.ReservedUsd < 100 {
			t.Fatalf("budget %v", budget)
		}
	}
}

// Events here are legal but senseless: repeated, contradictory, huge, late, and under a clock that jumps.
func TestNoSequenceOfEventsUpsetsTheBooks(t *testing.T) {
	for seed, policy := range []string{"monotone", "linucb", "paper"} {
		f := startAt(t, `
pools:
  default:
    seed: 1
    policy: `+policy+`
    reserve: true
    mu: 0.5
    baseline: {provider: a, share: 0.3}
    budget: {cap_usd: 1000, period: hour}
    providers:
      - {id: a, price: {input: 0, output: 0}}
      - {id: b, price: {input: 3, output: 15}, bidding: {floor: 0.1, bid: 0.2}}
      - {id: c, price: {input: 1000, output: 1000}, bidding: {floor: 0}}
`, "")
		rng := rand.New(rand.NewPCG(uint64(seed), 0))
		var ids []string
		for round := range 140 {
			f.wait(pick(rng, 0, time.Second, 20*time.Minute, -15*time.Minute))
			r := f.route(&pb.RouteRequest{
				Prompt: fmt.Sprint("prompt ", round%5), Deny: pick(rng, nil, []string{"a"}), Explain: true, InputTokens: pick[int32](rng, 0, 0, mostTokens),
			})
			for _, c := range r.Candidates {
				if sum := c.Value + c.Width + c.ExpectedCostUsd; math.IsNaN(sum) || math.IsInf(sum, 0) {
					t.Fatalf("%s, round %d: %v", policy, round, c)
				}
			}
			ids = append(ids, r.DecisionId)
			var events []*pb.FeedbackEvent
			for range 5 {
				events = append(events, &pb.FeedbackEvent{
					DecisionId: pick(rng, ids...), Provider: pick(rng, "", "", "a", "b", "c", "stranger"),
					Reward:  pick(rng, nil, new(0.0), new(1.0)),
					Usage:   pick(rng, nil, &pb.Usage{}, &pb.Usage{InputTokens: 7, OutputTokens: 9}, &pb.Usage{InputTokens: mostTokens, OutputTokens: mostTokens}),
					Outcome: pb.Outcome(max(0, rng.IntN(14)-7)), RetryAfterSeconds: pick(rng, 0, math.MaxFloat64),
				})
			}
			f.send(events...)
		}
		f.checkTotalsAgainstLines()
	}
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func (f *fixture) checkTotalsAgainstLines() {
	f.t.Helper()
	var decisions, settled, paid, rewards, open, mostOpen int64
	seen := map[string]bool{}
	for _, line := range must(f.ListLedgerLines(f.t.Context(), &pb.ListLedgerLinesRequest{})).Lines {
		paid += line.Money.GetPaymentNanousd()
		if seen[line.DecisionId] {
			continue // a further call of the same decision
		}
		seen[line.DecisionId] = true
		d := must(f.GetDecision(f.t.Context(), &pb.GetDecisionRequest{DecisionId: line.DecisionId})).Decision
		decisions++
		if line.Usage != nil {
			settled++
		}
		if d.Reward != nil {
			rewards++
		}
		// A call that was given up on is billed, and awaits no reward; a retry that answered does.
		if line.State != pb.Settlement_SETTLEMENT_FAILED && (line.Usage == nil || d.Reward == nil) {
			mostOpen++
			if !slices.ContainsFunc(d.Failures, func(f *pb.Failure) bool { return f.Provider == line.Provider }) {
				open++
			}
		}
	}
	s := f.status()
	got := [...]int64{s.Totals.Decisions, s.Totals.Settled, s.Totals.Money.PaymentNanousd, s.Rewards, s.OpenDecisions}
	if want := [...]int64{decisions, settled, paid, rewards, min(max(s.OpenDecisions, open), mostOpen)}; got != want || settled == 0 {
		f.t.Errorf("decisions, settled, paid, rewards and open are %v in status, and %v line by line", got, want)
	}
}
