package cluster_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const pools = `
pools:
  default:
    providers:
      - {id: small, price: {input: 0.15, output: 0.6}}
      - {id: large, price: {input: 3, output: 15}, bidding: {floor: 0.3}}
`

const (
	applied   = pb.AckStatus_ACK_STATUS_APPLIED
	duplicate = pb.AckStatus_ACK_STATUS_DUPLICATE
)

// replica is a daemon with the calls that these tests make. Its helpers panic on an error.
type replica struct {
	*daemontest.Daemon
	t testing.TB
}

// section returns the cluster's part of a configuration.
func (all servers) section(name string, keys ...string) string {
	return fmt.Sprintf("\ncluster: {nats: %q, replica: %s, %s}\n", all.urls(), name, strings.Join(keys, ", "))
}

func start(t testing.TB, config string) replica {
	t.Helper()
	return replica{daemontest.Start(t, config), t}
}

// join starts a replica and waits until it takes feedback.
func join(t testing.TB, config string) replica {
	t.Helper()
	r := start(t, config)
	r.awaitLog()
	return r
}

func (r replica) awaitLog() {
	r.t.Helper()
	daemontest.Eventually(r.t, "the replica to catch up", func() bool {
		c := r.Status().Cluster
		return c.Connected && c.Error == "" && c.LagSeconds == 0
	})
}

func (r replica) awaitError(text string) {
	r.t.Helper()
	daemontest.Eventually(r.t, fmt.Sprintf("an error with %q", text), func() bool { return strings.Contains(r.Status().Cluster.Error, text) })
}

func (r replica) pool() *pb.PoolStatus { return r.Status().Pools[0] }

func (r replica) route(prompt string) string {
	return must(r.Client.Route(r.t.Context(), &pb.RouteRequest{Prompt: prompt})).DecisionId
}

func reward(id string) *pb.FeedbackEvent {
	return &pb.FeedbackEvent{DecisionId: id, Reward: new(1.0), Usage: &pb.Usage{InputTokens: 100, OutputTokens: 20}}
}

// send tries again after a retryable refusal, as clients do.
func (r replica) send(events ...*pb.FeedbackEvent) []*pb.Ack {
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		acks, err := daemontest.Feedback(r.t.Context(), r.Client, events...)
		if status.Code(err) != codes.Unavailable || time.Now().After(deadline) {
			return must(acks, err)
		}
	}
}

func (r replica) expect(want pb.AckStatus, id string) {
	r.t.Helper()
	if ack := r.send(reward(id))[0]; ack.Status != want {
		r.t.Errorf("feedback: got %v %s, want %v", ack.Status, ack.Message, want)
	}
}

func (r replica) expectRefusal(id string) {
	r.t.Helper()
	if acks, err := daemontest.Feedback(r.t.Context(), r.Client, reward(id)); status.Code(err) != codes.Unavailable {
		r.t.Errorf("feedback: got %v, %v; want Unavailable", acks, err)
	}
}

// play makes n decisions and rewards them.
func (r replica) play(n int) {
	var events []*pb.FeedbackEvent
	for i := range n {
		events = append(events, reward(r.route(fmt.Sprint("question ", i))))
	}
	r.send(events...)
}

// beliefs shows the model through its estimates for a few prompts.
func (r replica) beliefs() (figures []float64) {
	for _, prompt := range []string{"Prove that the sum of two odd numbers is even.", "Is this contract enforceable?", "hello"} {
		for _, c := range must(r.Client.Route(r.t.Context(), &pb.RouteRequest{Prompt: prompt, Explain: true})).Candidates {
			figures = append(figures, c.Value, c.ExpectedCostUsd)
		}
	}
	return figures
}

// settle waits until the replicas have stored all their decisions and stand at one position.
func settle(t testing.TB, replicas ...replica) {
	t.Helper()
	daemontest.Eventually(t, "the replicas to reach one position", func() bool {
		positions := map[uint64]bool{}
		for _, r := range slices.Concat(replicas, replicas) {
			s := r.Status()
			if positions[s.Cluster.Position] = true; s.Storage.PendingDecisions > 0 || s.Cluster.LagSeconds > 0 {
				return false
			}
		}
		return len(positions) == 1
	})
}

// expectAgreement requires the given count of rewards, and the very same counters, ledger and model.
func expectAgreement(t testing.TB, rewards int, replicas ...replica) {
	t.Helper()
	settle(t, replicas...)
	ledger := func(r replica) proto.Message { return must(r.Client.GetLedger(t.Context(), &pb.GetLedgerRequest{})) }
	first := replicas[0]
	if got := first.pool().Rewards; got != int64(rewards) {
		t.Errorf("%d rewards count, want %d", got, rewards)
	}
	for _, r := range replicas[1:] {
		if got, want := r.pool(), first.pool(); !proto.Equal(got, want) {
			t.Errorf("the pools differ:\n%v\n%v", got, want)
		}
		if got, want := ledger(r), ledger(first); !proto.Equal(got, want) {
			t.Errorf("the ledgers differ:\n%v\n%v", got, want)
		}
	}
	for _, r := range replicas[1:] {
		if got, want := r.beliefs(), first.beliefs(); !slices.Equal(got, want) {
			t.Errorf("the models differ:\n%v\n%v", got, want)
		}
	}
}
