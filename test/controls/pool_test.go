// Package controls tests the operator's controls through a running daemon and its command line.
package controls

import (
	"math"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// providers cost $0.0002, $0.002 and $0.02 for a typical call. At value_usd 1 that hardly counts,
// so once taught, the pool prefers large, then medium, then small.
const providers = `
    value_usd: 1
    seed: 1
    providers:
      - {id: small, price: {input: 0.1, output: 1}, context_window: 2000}
      - {id: medium, price: {input: 1, output: 10}, capabilities: [tools, vision]}
      - {id: large, price: {input: 10, output: 100}, context_window: 8000, capabilities: [tools]}
`

const (
	prompt       = "Summarise the minutes of the meeting."
	largeCostUSD = 0.02
)

var (
	typicalUsage = &pb.Usage{InputTokens: 1000, OutputTokens: 100}
	quality      = map[string]float64{"small": 0.2, "medium": 0.6, "large": 0.9}
)

// pool is the default pool of a daemon of its own.
type pool struct {
	*daemontest.Daemon
	t *testing.T
}

// start runs a pool with the given YAML, indented by four spaces.
func start(t *testing.T, settings string) pool {
	t.Parallel()
	return pool{daemontest.Start(t, "pools:\n  default:\n"+settings), t}
}

// startTaught runs the three providers, well known, with one more line of settings.
func startTaught(t *testing.T, setting string) pool {
	p := start(t, providers+"    "+setting)
	p.teach(quality)
	return p
}

func (p pool) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func (p pool) teach(rewards map[string]float64) {
	p.t.Helper()
	var request pb.ObserveRequest
	for range 200 {
		for _, provider := range []string{"small", "medium", "large"} {
			if reward, ok := rewards[provider]; ok {
				request.Observations = append(request.Observations, &pb.Observation{Prompt: prompt, Provider: provider, Reward: &reward, Usage: typicalUsage})
			}
		}
	}
	_, err := p.Client.Observe(p.t.Context(), &request)
	p.must(err)
}

// try routes a typical request, with the given fields on top.
func (p pool) try(changes *pb.RouteRequest) (*pb.RouteResponse, error) {
	request := &pb.RouteRequest{Prompt: prompt, InputTokens: typicalUsage.InputTokens, MaxOutputTokens: typicalUsage.OutputTokens}
	proto.Merge(request, changes)
	return p.Client.Route(p.t.Context(), request)
}

func (p pool) route(changes *pb.RouteRequest) *pb.RouteResponse {
	p.t.Helper()
	decision, err := p.try(changes)
	p.must(err)
	return decision
}

// await routes until a decision has the given reason.
func (p pool) await(reason pb.Reason) (decision *pb.RouteResponse) {
	p.t.Helper()
	daemontest.Eventually(p.t, reason.String(), func() bool {
		decision = p.route(nil)
		return decision.Reason == reason
	})
	return decision
}

func (p pool) report(decision *pb.RouteResponse, event *pb.FeedbackEvent) {
	p.t.Helper()
	event.DecisionId = decision.DecisionId
	acks, err := daemontest.Feedback(p.t.Context(), p.Client, event)
	p.must(err)
	if acks[0].Status != pb.AckStatus_ACK_STATUS_APPLIED {
		p.t.Fatalf("%v was answered with %v", event, acks[0])
	}
}

func (p pool) status() *pb.PoolStatus { return p.Status().Pools[0] }

func (p pool) provider(id string) *pb.ProviderStatus {
	for _, provider := range p.status().Providers {
		if provider.Id == id {
			return provider
		}
	}
	p.t.Fatalf("status has no provider %s", id)
	return nil
}

// want checks a decision's provider and reason, and that `routerd explain` shows both, and
// lines that match the patterns.
func (p pool) want(decision *pb.RouteResponse, provider string, reason pb.Reason, patterns ...string) {
	p.t.Helper()
	if decision.Provider != provider || decision.Reason != reason {
		p.t.Fatalf("got %s for %v, want %s for %v", decision.Provider, decision.Reason, provider, reason)
	}
	words := strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(reason.String(), "REASON_"), "_", " "))
	p.prints([]string{"explain", decision.DecisionId}, append(patterns, "^Provider +"+provider+"$", "^Reason +"+words+":")...)
}

func (p pool) prints(command []string, patterns ...string) {
	p.t.Helper()
	output, err := exec.Command(daemontest.Binary(p.t), append(command, "--addr", p.GRPCAddr)...).CombinedOutput()
	for _, pattern := range patterns {
		if err != nil || !regexp.MustCompile("(?m)"+pattern).Match(output) {
			p.t.Errorf("routerd %s (%v) has no line like %q:\n%s", command[0], err, pattern, output)
		}
	}
}

func near(got, want float64) bool { return math.Abs(got-want) < 1e-8 }
