package router_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// biddingPool has two bidders and a posted price, all at one list price.
func biddingPool(settings string) string {
	return `
pools:
  default:
    seed: 1
    value_usd: 0.0002
    ` + strings.ReplaceAll(settings, "; ", "\n    ") + `
    providers:
      - {id: a, price: {input: 1, output: 2, cached_input: 0.5}, bidding: {floor: 0.2, prior: none, bid: 0.5}}
      - {id: b, price: {input: 1, output: 2}, bidding: {floor: 0.2, prior: none}}
      - {id: posted, price: {input: 1, output: 2}}
`
}

func (f *fixture) bid(provider string, share float64) {
	must(f.SubmitBid(f.t.Context(), &pb.SubmitBidRequest{Provider: provider, Bid: &share}))
}

func (f *fixture) bidInForce(index int) float64 { return f.status().Providers[index].GetBid() }

// auctionWhere routes until an auction's result is as wanted.
func (f *fixture) auctionWhere(wanted func(*pb.RouteResponse) bool) *pb.RouteResponse {
	f.t.Helper()
	for range 1000 {
		if r := f.route(&pb.RouteRequest{Prompt: "question 1 about b", Explain: true}); r.Reason == pb.Reason_REASON_AUCTION && wanted(r) {
			return r
		}
	}
	f.t.Fatal("no such auction in 1,000 decisions")
	return nil
}

func anyAuction(*pb.RouteResponse) bool { return true }

func allAlike(string) float64 { return 0.8 }

func TestBidIsInForceFromTheNextDecision(t *testing.T) {
	f := start(t, biddingPool("payment: critical"))
	f.play(300, allAlike)
	for _, share := range []float64{0.2, 0.9, 0.3} {
		f.bid("b", share)
		r := f.auctionWhere(anyAuction)
		b := r.Candidates[1]
		scoredAt := (b.Value + b.Width - b.Score) * 0.0002 / b.ExpectedCostUsd
		if math.Abs(scoredAt-share) > 1e-4 || (r.Provider == "b") != (share < 0.5) {
			t.Errorf("after a bid of %v against 0.5, b was scored at %v and %s won", share, scoredAt, r.Provider)
		}
	}
}

func TestBidIsDurable(t *testing.T) {
	f := start(t, biddingPool(""))
	if a, b := f.bidInForce(0), f.bidInForce(1); a != 0.5 || b != 1 {
		t.Errorf("the opening bids are %v and %v", a, b)
	}
	f.bid("a", 0.25)
	f.restart()
	if got := f.bidInForce(0); got != 0.25 {
		t.Errorf("after a restart the bid is %v", got)
	}
	if err := f.Reload(parse(t, strings.ReplaceAll(biddingPool(""), "floor: 0.2", "floor: 0.4"))); err != nil {
		t.Fatal(err)
	}
	if got := f.bidInForce(0); got != 0.4 {
		t.Errorf("under a floor of 0.4 the bid is %v", got)
	}
}

func TestBadBidsAreRefused(t *testing.T) {
	f := start(t, biddingPool(""))
	f.bid("a", 0.2)
	f.bid("a", 1)
	for _, c := range []struct {
		request *pb.SubmitBidRequest
		code    codes.Code
		field   string
	}{
		{&pb.SubmitBidRequest{Provider: "a", Bid: new(0.199)}, codes.InvalidArgument, "bid"},
		{&pb.SubmitBidRequest{Provider: "a", Bid: new(1.001)}, codes.InvalidArgument, "bid"},
		{&pb.SubmitBidRequest{Provider: "a", Bid: new(math.NaN())}, codes.InvalidArgument, "bid"},
		{&pb.SubmitBidRequest{Provider: "a"}, codes.InvalidArgument, "bid"},
		{&pb.SubmitBidRequest{Provider: "posted", Bid: new(0.5)}, codes.InvalidArgument, "provider"},
		{&pb.SubmitBidRequest{Provider: "stranger", Bid: new(0.5)}, codes.NotFound, "provider"},
		{&pb.SubmitBidRequest{Pool: "other", Provider: "a", Bid: new(0.5)}, codes.NotFound, "pool"},
	} {
		_, err := f.SubmitBid(t.Context(), c.request)
		if s := status.Convert(err); s.Code() != c.code || !strings.HasPrefix(s.Message(), c.field+":") {
			t.Errorf("%v: got %v, want %v about %s", c.request, err, c.code, c.field)
		}
	}
	if got := f.bidInForce(0); got != 1 {
		t.Errorf("a refused bid changed the bid in force to %v", got)
	}
}

// beliefsAtBids returns what each decision believed of each provider, and who won. Feedback comes
// late, some calls are served by a fallback, and the bids change halfway.
func beliefsAtBids(t *testing.T, settings string, a, b float64) (beliefs []*pb.Candidate, winners []string) {
	f := startAt(t, biddingPool(settings), "")
	f.bid("a", a)
	f.bid("b", b)
	var events []*pb.FeedbackEvent
	for n := range 600 {
		if n == 300 {
			f.bid("a", b)
			f.bid("b", a)
		}
		r := f.route(&pb.RouteRequest{Prompt: fmt.Sprintf("question %d about %c", n, 'a'+n%26), Explain: true})
		for _, c := range r.Candidates {
			c.Score = 0
		}
		beliefs, winners = append(beliefs, r.Candidates...), append(winners, r.Provider)
		server := r.Provider
		if n%17 == 0 {
			server = r.Fallbacks[0]
		}
		habit := (n + int(server[0])) % 5
		events = append(events, &pb.FeedbackEvent{
			DecisionId: r.DecisionId, Provider: server, Reward: new(0.6 + 0.1*float64(habit)),
			Usage: &pb.Usage{InputTokens: 10, OutputTokens: int32(40 + 5*habit)},
		})
		if n%10 == 9 {
			f.send(events...)
			events = nil
		}
	}
	return beliefs, winners
}

func TestOnlyLinUCBLearnsFromBids(t *testing.T) {
	for settings, wantSame := range map[string]bool{
		"payment: resampled; mu: 0.3":                                 true,
		"payment: critical; baseline: {provider: posted, share: 0.1}": true,
		"policy: linucb": false,
	} {
		one, oneWinners := beliefsAtBids(t, settings, 0.3, 0.9)
		other, otherWinners := beliefsAtBids(t, settings, 0.8, 0.25)
		if slices.Equal(oneWinners, otherWinners) {
			t.Errorf("%s: the bids changed no winner", settings)
		}
		if same := slices.EqualFunc(one, other, func(a, b *pb.Candidate) bool { return proto.Equal(a, b) }); same != wantSame {
			t.Errorf("%s: the same beliefs at other bids: got %v, want %v", settings, same, wantSame)
		}
	}
}

func TestWhatBidsChoseOutlastsTheSettingThatLetThem(t *testing.T) {
	const bidding = `
pools:
  default:
    providers:
      - {id: cheap, price: {input: 1, output: 2}, bidding: {floor: 0.1}}
      - {id: dear, price: {input: 3, output: 6}}
`
	for setting, want := range map[string]pb.Guarantee{
		"policy: linucb":                       pb.Guarantee_GUARANTEE_PER_QUERY,
		"policy: paper":                        pb.Guarantee_GUARANTEE_PER_QUERY,
		"budget: {cap_usd: 0.01, period: day}": pb.Guarantee_GUARANTEE_PER_QUERY,
		"value_usd: 1":                         pb.Guarantee_GUARANTEE_WHOLE_RUN,
	} {
		f := startAt(t, bidding+"    "+setting, "")
		f.play(30, prefer("dear"))
		if err := f.Reload(parse(t, bidding)); err != nil {
			t.Fatal(err)
		}
		if got := f.status().Guarantee; got != want {
			t.Errorf("after %s: got %v, want %v", setting, got, want)
		}
	}
}
