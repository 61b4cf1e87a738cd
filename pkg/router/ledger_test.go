package router_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func (f *fixture) ledgerRows(req *pb.GetLedgerRequest) []*pb.LedgerRow {
	return must(f.GetLedger(f.t.Context(), req)).Rows
}

func (f *fixture) ledgerLine(id string) *pb.LedgerLine {
	return must(f.GetDecision(f.t.Context(), &pb.GetDecisionRequest{DecisionId: id})).Decision.Settlement
}

// billedUsage costs a's list price 600·1 + 400·0.5 + 100·2 millionths of a dollar, and the others' 1,200.
var billedUsage = &pb.Usage{InputTokens: 1000, CachedInputTokens: 400, OutputTokens: 100}

func TestLedgerPaysBidsRebatesAndFallbacks(t *testing.T) {
	f := start(t, biddingPool("mu: 0.25"))
	f.play(300, allAlike)
	f.wait(time.Hour)
	wonByA := func(price float64) string {
		return f.auctionWhere(func(r *pb.RouteResponse) bool { return r.Provider == "a" && r.Price.Input == price }).DecisionId
	}
	plain, rebated, fellBack := wonByA(0.5), wonByA(0.5+0.5/0.25), wonByA(0.5+0.5/0.25)
	if line := f.ledgerLine(rebated); line.State != pb.Settlement_SETTLEMENT_UNSETTLED || line.Money != nil {
		t.Errorf("before its usage, a line shows %v", line)
	}
	f.bid("a", 0.9) // a decision keeps the price that it was made at
	f.send(
		&pb.FeedbackEvent{DecisionId: plain, Usage: billedUsage},
		&pb.FeedbackEvent{DecisionId: rebated, Usage: billedUsage},
		&pb.FeedbackEvent{DecisionId: fellBack, Outcome: pb.Outcome_OUTCOME_ERROR},
		&pb.FeedbackEvent{DecisionId: fellBack, Provider: "b", Usage: billedUsage},
	)
	for id, want := range map[string]*pb.Money{
		plain:    {ListCostNanousd: 1_000_000, PaymentNanousd: 500_000, SavingNanousd: 500_000},
		rebated:  {ListCostNanousd: 1_000_000, PaymentNanousd: 2_500_000, RebateNanousd: 2_000_000, SavingNanousd: -1_500_000},
		fellBack: {ListCostNanousd: 1_200_000, PaymentNanousd: 1_200_000},
	} {
		if got := f.ledgerLine(id).Money; !proto.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	since := timestamppb.New(f.options.Now())
	a := f.ledgerRows(&pb.GetLedgerRequest{Provider: "a", Since: since})[0].Totals
	want := &pb.Money{ListCostNanousd: 2_000_000, PaymentNanousd: 3_000_000, RebateNanousd: 2_000_000, SavingNanousd: -1_000_000}
	if !proto.Equal(a.Money, want) || a.Settled != 2 || a.InputTokens != 2000 || a.CachedInputTokens != 800 || a.OutputTokens != 200 {
		t.Errorf("a's totals are %v", a)
	}
	if b := f.ledgerRows(&pb.GetLedgerRequest{Provider: "b", Since: since})[0].Totals; b.Money.PaymentNanousd != 1_200_000 {
		t.Errorf("the fallback's totals are %v", b)
	}
}

func TestLedgerPaysTheCriticalPrice(t *testing.T) {
	f := start(t, biddingPool("payment: critical"))
	f.play(300, allAlike)
	f.bid("b", 0.8)
	r := f.auctionWhere(anyAuction)
	f.send(&pb.FeedbackEvent{DecisionId: r.DecisionId, Usage: billedUsage})
	a, b := r.Candidates[0], r.Candidates[1]
	share := (a.Value + a.Width - b.Score) * 0.0002 / a.ExpectedCostUsd // where a's score would fall to b's
	money := f.ledgerLine(r.DecisionId).Money
	if r.Provider != "a" || math.Abs(r.Price.Input-share) > 1e-5 || math.Abs(float64(money.PaymentNanousd)-r.Price.Input*1e6) > 1 || money.RebateNanousd != 0 {
		t.Errorf("%s won at %v and is owed %v, want a share of %v", r.Provider, r.Price, money, share)
	}
}

func TestLedgerKeepsUnsettledAndFailedApart(t *testing.T) {
	f := start(t, twoProviders)
	usage := &pb.Usage{InputTokens: 7, OutputTokens: 3}
	settled, rewarded, failed, failedLater := f.routeTo("dear"), f.routeTo("dear"), f.routeTo("dear"), f.routeTo("dear")
	f.routeTo("dear") // never heard of again
	f.send(
		&pb.FeedbackEvent{DecisionId: settled, Usage: usage},
		&pb.FeedbackEvent{DecisionId: settled, Usage: billedUsage},
		&pb.FeedbackEvent{DecisionId: rewarded, Reward: new(1.0)},
		&pb.FeedbackEvent{DecisionId: failed, Outcome: pb.Outcome_OUTCOME_ERROR, Usage: usage},
		&pb.FeedbackEvent{DecisionId: failedLater, Usage: usage},
	)
	f.send(&pb.FeedbackEvent{DecisionId: failedLater, Outcome: pb.Outcome_OUTCOME_ERROR})
	want := &pb.Totals{
		Decisions: 5, Settled: 1, Unsettled: 2, Failed: 2, InputTokens: 7, OutputTokens: 3, Rewards: 1, RewardSum: 1,
		Money: &pb.Money{ListCostNanousd: 39_000, PaymentNanousd: 39_000},
	}
	if rows := f.ledgerRows(&pb.GetLedgerRequest{}); len(rows) != 1 || !proto.Equal(rows[0].Totals, want) {
		t.Errorf("got %v, want %v", rows, want)
	}
	if line := f.ledgerLine(failedLater); line.State != pb.Settlement_SETTLEMENT_FAILED || line.Money != nil {
		t.Errorf("a failed call's line is %v", line)
	}
}

func TestLedgerPeriodsOutliveTheirDecisions(t *testing.T) {
	f := start(t, twoProviders)
	march := f.options.Now()
	var ids []string
	for i, gap := range []time.Duration{0, 59 * time.Minute, time.Minute, 23 * time.Hour, 30 * 24 * time.Hour} {
		f.wait(gap)
		ids = append(ids, f.routeTo("cheap"))
		f.send(&pb.FeedbackEvent{DecisionId: ids[i], Usage: &pb.Usage{InputTokens: 1 << i}})
	}
	f.restart()
	f.expect(expired, &pb.FeedbackEvent{DecisionId: ids[0], Reward: new(1.0)})
	at := func(d time.Duration) *timestamppb.Timestamp { return timestamppb.New(march.Add(d)) }
	for _, c := range []struct {
		request *pb.GetLedgerRequest
		want    []string
	}{
		{&pb.GetLedgerRequest{}, []string{"31000"}},
		{&pb.GetLedgerRequest{Period: pb.Period_PERIOD_HOUR}, []string{"3000 Mar 1 00h", "4000 Mar 1 01h", "8000 Mar 2 00h", "16000 Apr 1 00h"}},
		{&pb.GetLedgerRequest{Period: pb.Period_PERIOD_DAY}, []string{"7000 Mar 1 00h", "8000 Mar 2 00h", "16000 Apr 1 00h"}},
		{&pb.GetLedgerRequest{Period: pb.Period_PERIOD_MONTH}, []string{"15000 Mar 1 00h", "16000 Apr 1 00h"}},
		{&pb.GetLedgerRequest{Since: at(time.Hour), Until: at(24 * time.Hour)}, []string{"4000"}},
		{&pb.GetLedgerRequest{Provider: "dear"}, nil},
		{&pb.GetLedgerRequest{Pool: "other"}, nil},
	} {
		var got []string
		for _, row := range f.ledgerRows(c.request) {
			text := fmt.Sprint(row.Totals.Money.PaymentNanousd)
			if row.Start != nil {
				text += row.Start.AsTime().Format(" Jan 2 15h")
			}
			got = append(got, text)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%v: got %q, want %q", c.request, got, c.want)
		}
	}
}

func TestLedgerPagesAddUpToTheTotals(t *testing.T) {
	f := start(t, biddingPool("payment: critical"))
	f.play(300, allAlike)
	rows := f.ledgerRows(&pb.GetLedgerRequest{})
	if len(rows) != 3 || rows[0].Totals.Money.SavingNanousd <= 0 {
		t.Fatalf("want three providers, and a saving on the first: %v", rows)
	}
	for _, row := range rows {
		var ids []string
		var paid int64
		for request, more := (&pb.ListLedgerLinesRequest{Provider: row.Provider, PageSize: 7}), true; more; {
			page := must(f.ListLedgerLines(t.Context(), request))
			if len(page.Lines) > 7 {
				t.Fatalf("a page of 7 has %d lines", len(page.Lines))
			}
			for _, line := range page.Lines {
				ids, paid = append(ids, line.DecisionId), paid+line.Money.PaymentNanousd
			}
			request.PageToken, more = page.NextPageToken, page.NextPageToken != ""
		}
		if !slices.IsSorted(ids) || int64(len(ids)) != row.Totals.Decisions || paid != row.Totals.Money.PaymentNanousd {
			t.Errorf("%d lines pay %d, and the row is %v", len(ids), paid, row)
		}
	}
}

func TestBadLedgerRequestsAreRefused(t *testing.T) {
	f := start(t, twoProviders)
	for _, request := range []*pb.ListLedgerLinesRequest{
		{PageSize: -1}, {PageSize: 10_001}, {PageToken: "next"},
		{Since: timestamppb.New(time.Unix(2, 0)), Until: timestamppb.New(time.Unix(1, 0))},
	} {
		if _, err := f.ListLedgerLines(t.Context(), request); status.Code(err) != codes.InvalidArgument {
			t.Errorf("%v: got %v", request, err)
		}
	}
}
