package router_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestEachKindOfEventGetsItsOwnStatus(t *testing.T) {
	f := start(t, twoProviders)
	old := f.routeTo("cheap")
	f.wait(25 * time.Hour)
	id := f.routeTo("cheap")
	f.wait(time.Minute)
	stranger := startAt(t, twoProviders, "")
	stranger.wait(25 * time.Hour)

	cases := []struct {
		event *pb.FeedbackEvent
		want  pb.AckStatus
	}{
		{&pb.FeedbackEvent{DecisionId: id, Reward: new(math.NaN())}, invalid},
		{&pb.FeedbackEvent{DecisionId: id, Reward: new(1.5)}, invalid},
		{&pb.FeedbackEvent{DecisionId: id}, invalid},
		{&pb.FeedbackEvent{Reward: new(1.0)}, invalid},
		{nil, invalid},
		{&pb.FeedbackEvent{DecisionId: id, Usage: &pb.Usage{InputTokens: -1}}, invalid},
		{&pb.FeedbackEvent{DecisionId: id, Usage: &pb.Usage{InputTokens: 1, CachedInputTokens: 2}}, invalid},
		{&pb.FeedbackEvent{DecisionId: id, Reward: new(1.0), Provider: "nobody"}, invalid},
		{&pb.FeedbackEvent{DecisionId: id, Reward: new(0.0)}, applied},
		{&pb.FeedbackEvent{DecisionId: id, Reward: new(1.0)}, duplicate},
		{&pb.FeedbackEvent{DecisionId: id, Usage: &pb.Usage{InputTokens: 5}}, applied},
		{&pb.FeedbackEvent{DecisionId: id, Usage: &pb.Usage{InputTokens: 9}}, duplicate},
		{&pb.FeedbackEvent{DecisionId: "no such id", Reward: new(1.0)}, unknown},
		{&pb.FeedbackEvent{DecisionId: "00000000000000000000000000000000", Reward: new(1.0)}, unknown},
		{&pb.FeedbackEvent{DecisionId: stranger.routeTo("cheap"), Reward: new(1.0)}, unknown},
		{&pb.FeedbackEvent{DecisionId: old, Reward: new(1.0)}, expired},
	}
	var events []*pb.FeedbackEvent
	for _, c := range cases {
		events = append(events, c.event)
	}
	for i, ack := range f.send(events...) {
		if ack.Status != cases[i].want || (ack.Message != "") != (ack.Status == invalid) {
			t.Errorf("event %v: got %v %q, want %v", cases[i].event, ack.Status, ack.Message, cases[i].want)
		}
	}
	s := f.status()
	if s.Rewards != 1 || s.Totals.RewardSum != 0 || s.Totals.InputTokens != 5 || s.ExpiredDecisions != 1 || s.OpenDecisions != 0 {
		t.Errorf("status: %v", s)
	}
}

func TestAnAppliedRewardIsLearned(t *testing.T) {
	f := start(t, twoProviders)
	before := f.candidates()[0].Value
	f.expect(applied, &pb.FeedbackEvent{DecisionId: f.routeTo("cheap"), Reward: new(0.0)})
	if after := f.candidates()[0].Value; after > before-0.05 {
		t.Errorf("a reward of 0 moved the value from %v to %v", before, after)
	}
}

// The winner fails and a fallback serves. Three programs report that, each maybe twice.
func TestTheFallbackIsCreditedAndPaidInAnyOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		f := startAt(t, twoProviders, "")
		id := f.routeTo("cheap")
		events := []*pb.FeedbackEvent{
			{DecisionId: id, Outcome: pb.Outcome_OUTCOME_ERROR},
			{DecisionId: id, Provider: "dear", Usage: &pb.Usage{InputTokens: 1000, OutputTokens: 100}},
			{DecisionId: id, Reward: new(0.0)},
		}
		events = append(events, events...)
		rng.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
		counted := 0
		for _, event := range events {
			if f.send(event)[0].Status == applied {
				counted++
			}
		}
		s := f.status()
		cheap, dear := s.Providers[0], s.Providers[1]
		if counted != 3 || cheap.Failures != 1 || cheap.Totals.Decisions != 0 || dear.Totals.Rewards != 1 || dear.Totals.Money.PaymentNanousd != 3_600_000 {
			t.Fatalf("after %v: %d applied, status %v", events, counted, s)
		}
		if c := f.candidates(); c[0].Value <= c[1].Value {
			t.Fatalf("after %v: the bad reward was not the fallback's: %v", events, c)
		}
	}
}

func TestAFailedCallIsNeitherPaidNorLearned(t *testing.T) {
	f := start(t, twoProviders)
	f.play(50, prefer("cheap"))
	before, paid := f.candidates()[0].Value, f.status().Totals.Money
	for range 2 {
		id := f.routeTo("cheap")
		f.expect(applied, &pb.FeedbackEvent{DecisionId: id, Outcome: pb.Outcome_OUTCOME_ERROR, Reward: new(0.0), Usage: &pb.Usage{InputTokens: 9}})
		f.expect(applied, &pb.FeedbackEvent{DecisionId: id, Reward: new(0.0)})
	}
	s := f.status()
	if after := f.candidates()[0].Value; after != before || !proto.Equal(s.Totals.Money, paid) || s.Totals.Failed != 2 {
		t.Errorf("value %v became %v; totals %v", before, after, s.Totals)
	}
}

func TestARetryThatSucceedsIsPaid(t *testing.T) {
	f := start(t, twoProviders)
	id := f.routeTo("cheap")
	f.expect(applied, &pb.FeedbackEvent{DecisionId: id, Outcome: pb.Outcome_OUTCOME_ERROR})
	f.expect(applied, &pb.FeedbackEvent{DecisionId: id, Outcome: pb.Outcome_OUTCOME_OK, Usage: &pb.Usage{InputTokens: 1000}})
	f.expect(duplicate, &pb.FeedbackEvent{DecisionId: id, Outcome: pb.Outcome_OUTCOME_ERROR})
	if totals := f.status().Totals; totals.Settled != 1 || totals.Money.PaymentNanousd != 1_000_000 {
		t.Errorf("totals: %v", totals)
	}
}

func TestDecisionsExpireByCountAndTheirTotalsStay(t *testing.T) {
	f := start(t, twoProviders+"decisions: {max_count: 10}")
	first := f.routeTo("cheap")
	f.expect(applied, &pb.FeedbackEvent{DecisionId: first, Usage: &pb.Usage{InputTokens: 1000}})
	for range 24 {
		f.routeTo("cheap")
	}
	f.expect(expired, &pb.FeedbackEvent{DecisionId: first, Reward: new(1.0)})
	if s := f.status(); s.OpenDecisions != 10 || s.ExpiredDecisions != 15 {
		t.Errorf("open %d, expired %d", s.OpenDecisions, s.ExpiredDecisions)
	}
	totals := must(f.GetLedger(t.Context(), &pb.GetLedgerRequest{})).Rows[0].Totals
	if totals.Settled != 1 || totals.Unsettled != 24 || totals.Money.PaymentNanousd != 1_000_000 {
		t.Errorf("ledger: %v", totals)
	}
}

func TestAnotherPoolsDecisionLooksUnknown(t *testing.T) {
	f := start(t, twoProviders)
	id := f.routeTo("cheap")
	outsider := router.WithPools(t.Context(), []string{"other"})
	acks := must(f.Feedback(outsider, &pb.FeedbackRequest{Events: []*pb.FeedbackEvent{{DecisionId: id, Reward: new(1.0)}}})).Acks
	_, err := f.GetDecision(outsider, &pb.GetDecisionRequest{DecisionId: id})
	listed := must(f.ListDecisions(outsider, &pb.ListDecisionsRequest{})).Decisions
	rows := must(f.GetLedger(outsider, &pb.GetLedgerRequest{})).Rows
	if acks[0].Status != unknown || err == nil || len(listed)+len(rows) > 0 {
		t.Errorf("ack %v, error %v, decisions %v, ledger %v", acks[0], err, listed, rows)
	}
}
