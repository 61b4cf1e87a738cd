// Package faults_test holds a real daemon to docs/reliability.md.
package faults_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const config = `
pools:
  default:
    mu: 0.3
    providers:
      - {id: bidder, price: {input: 1.1, output: 4.4}, bidding: {floor: 0.25}}
      - {id: posted, price: {input: 0.7, output: 2.9}}
`

const (
	applied   = pb.AckStatus_ACK_STATUS_APPLIED
	duplicate = pb.AckStatus_ACK_STATUS_DUPLICATE
	unknown   = pb.AckStatus_ACK_STATUS_UNKNOWN
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// report is a reward or a usage, each of which travels in an event of its own.
type report struct {
	event *pb.FeedbackEvent
	route *pb.RouteResponse
	acked bool
}

// traffic is several gateways and a bidder, who keep their own books to check the daemon's against.
type traffic struct {
	t *testing.T
	d *daemontest.Daemon

	acks       atomic.Int64
	mu         sync.Mutex
	unchecked  []*report
	bid, tried float64 // the latest acknowledged, and the latest sent

	books                   map[string]*pb.Totals // by provider
	stored, unstored, ended int                   // unanswered events that had counted, had not, or lost their decision
}

func newTraffic(t *testing.T) *traffic {
	return &traffic{t: t, d: daemontest.Start(t, config), bid: 1, tried: 1, books: map[string]*pb.Totals{
		"bidder": {Money: &pb.Money{}}, "posted": {Money: &pb.Money{}},
	}}
}

// start returns once feedback flows. Each caller goes on until its first error, and wait returns those.
// The bidder also stops with the gateways: a bid needs no new room, so a full disk may never refuse it.
func (tr *traffic) start(ctx context.Context, seed uint64) (wait func() []error) {
	var gateways, bidder sync.WaitGroup
	var over atomic.Bool
	errs, before := make([]error, 5), tr.acks.Load()
	for i := range errs {
		group, call, rng := &gateways, tr.serve, rand.New(rand.NewPCG(seed, uint64(i)))
		if i == 0 {
			group, call = &bidder, tr.submitBid
		}
		group.Go(func() {
			for errs[i] == nil && !over.Load() {
				errs[i] = call(ctx, rng)
			}
		})
	}
	tr.await(before + 1)
	return func() []error {
		gateways.Wait()
		over.Store(true)
		bidder.Wait()
		return slices.DeleteFunc(errs, func(err error) bool { return err == nil })
	}
}

func (tr *traffic) await(acks int64) {
	daemontest.Eventually(tr.t, "feedback to flow", func() bool { return tr.acks.Load() >= acks })
}

func (tr *traffic) submitBid(ctx context.Context, rng *rand.Rand) error {
	tr.tried = 0.25 + 0.5*rng.Float64()
	_, err := tr.d.Client.SubmitBid(ctx, &pb.SubmitBidRequest{Provider: "bidder", Bid: new(tr.tried)})
	if err == nil {
		tr.bid = tr.tried
	}
	return err
}

// serve routes a few prompts, and sends their rewards and usage in two batches, in any order.
func (tr *traffic) serve(ctx context.Context, rng *rand.Rand) error {
	var reports []*report
	for range 1 + rng.IntN(6) {
		route, err := tr.d.Client.Route(ctx, &pb.RouteRequest{Prompt: fmt.Sprint("question ", rng.IntN(100))})
		if err != nil {
			return fmt.Errorf("route: %w", err)
		}
		reward := float64(rng.IntN(9)) / 8 // eighths sum exactly in any order
		usage := &pb.Usage{InputTokens: rng.Int32N(5000), OutputTokens: rng.Int32N(500)}
		reports = append(reports,
			&report{route: route, event: &pb.FeedbackEvent{DecisionId: route.DecisionId, Reward: &reward}},
			&report{route: route, event: &pb.FeedbackEvent{DecisionId: route.DecisionId, Usage: usage}})
	}
	rng.Shuffle(len(reports), func(i, j int) { reports[i], reports[j] = reports[j], reports[i] })
	tr.mu.Lock()
	tr.unchecked = append(tr.unchecked, reports...)
	tr.mu.Unlock()
	for batch := range slices.Chunk(reports, len(reports)/2) {
		acks, err := tr.send(ctx, batch)
		if err != nil {
			return err
		}
		for i, ack := range acks {
			if batch[i].acked = true; ack.Status != applied {
				tr.t.Errorf("a new event got %v", ack)
			}
		}
		tr.acks.Add(int64(len(acks)))
	}
	return nil
}

func (tr *traffic) send(ctx context.Context, reports []*report) ([]*pb.Ack, error) {
	var events []*pb.FeedbackEvent
	for _, r := range reports {
		events = append(events, r.event)
	}
	return daemontest.Feedback(ctx, tr.d.Client, events...)
}

// reconcile sends every event since the last time again, and then requires the books to agree.
func (tr *traffic) reconcile() {
	tr.t.Helper()
	if bid := tr.d.Status().Pools[0].Providers[0].GetBid(); bid != tr.bid && bid != tr.tried {
		tr.t.Fatalf("the bid is %v, though %v was acknowledged and only %v sent since", bid, tr.bid, tr.tried)
	} else {
		tr.bid = bid
	}
	for batch := range slices.Chunk(tr.unchecked, 1000) {
		for i, ack := range must(tr.send(tr.t.Context(), batch)) {
			switch r := batch[i]; {
			case r.acked && ack.Status == duplicate:
			case !r.acked && ack.Status == duplicate:
				tr.stored++
			case !r.acked && ack.Status == applied:
				tr.unstored++
			case !r.acked && ack.Status == unknown:
				tr.ended++
				continue
			default:
				tr.t.Fatalf("event %v (acknowledged: %v) now gets %v", r.event, r.acked, ack.Status)
			}
			tr.book(batch[i])
		}
	}
	tr.unchecked = nil
	tr.compareBooks()
}

// book works out what is owed from the price that Route quoted.
func (tr *traffic) book(r *report) {
	totals, usage := tr.books[r.route.Provider], r.event.Usage
	if usage == nil {
		totals.Rewards++
		totals.RewardSum += *r.event.Reward
		return
	}
	in, out := int64(usage.InputTokens), int64(usage.OutputTokens)
	nano := func(usd float64) int64 { return int64(math.Round(usd * 1e9)) }
	totals.Settled++
	totals.InputTokens += in
	totals.OutputTokens += out
	totals.Money.PaymentNanousd += (in*nano(r.route.Price.Input) + out*nano(r.route.Price.Output) + 500_000) / 1_000_000
}

func (tr *traffic) compareBooks() {
	tr.t.Helper()
	pool, ledger := tr.d.Status().Pools[0], map[string]*pb.Totals{}
	for _, row := range must(tr.d.Client.GetLedger(tr.t.Context(), &pb.GetLedgerRequest{})).Rows {
		ledger[row.Provider] = row.Totals
	}
	if pool.Decisions != pool.Totals.Decisions || pool.OpenDecisions != pool.Decisions-pool.Rewards {
		tr.t.Fatalf("the counters disagree: %v", pool)
	}
	for _, provider := range pool.Providers {
		for source, all := range map[string]*pb.Totals{"status": provider.Totals, "the ledger": ledger[provider.Id]} {
			got := &pb.Totals{
				Settled: all.GetSettled(), InputTokens: all.GetInputTokens(), OutputTokens: all.GetOutputTokens(),
				Rewards: all.GetRewards(), RewardSum: all.GetRewardSum(), Money: &pb.Money{PaymentNanousd: all.GetMoney().GetPaymentNanousd()},
			}
			if want := tr.books[provider.Id]; !proto.Equal(got, want) {
				tr.t.Fatalf("%s in %s:\n%v\nby the gateways' books:\n%v", provider.Id, source, got, want)
			}
		}
	}
}

// restart takes new ports, since another test may have taken the old ones.
func restart(d *daemontest.Daemon) {
	d.GRPCAddr, d.HTTPAddr = "127.0.0.1:0", "127.0.0.1:0"
	d.Start()
}
