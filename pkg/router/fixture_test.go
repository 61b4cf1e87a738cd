package router_test

import (
	"fmt"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const twoProviders = `
pools:
  default:
    seed: 1
    providers:
      - {id: cheap, price: {input: 1, output: 2}}
      - {id: dear, price: {input: 3, output: 6}}
`

// fixture is a router on a real state file, with a clock that the test moves.
type fixture struct {
	*router.Router
	t       testing.TB
	config  router.Config
	options router.Options
	elapsed atomic.Int64
}

func parse(t testing.TB, text string) (config router.Config) {
	t.Helper()
	if err := yaml.Unmarshal([]byte(text), &config); err != nil {
		t.Fatal(err)
	}
	return config
}

func start(t testing.TB, config string) *fixture {
	t.Helper()
	return startAt(t, config, filepath.Join(t.TempDir(), "state.db"))
}

func startAt(t testing.TB, config, path string) *fixture {
	t.Helper()
	f := &fixture{t: t, config: parse(t, config)}
	f.options = router.Options{Path: path, Now: f.now}
	f.open()
	t.Cleanup(func() { _ = f.Close() })
	return f
}

func (f *fixture) open() {
	f.t.Helper()
	f.Router = must(router.Open(f.config, f.options))
}

func (f *fixture) restart() {
	f.t.Helper()
	if err := f.Close(); err != nil {
		f.t.Fatal(err)
	}
	f.open()
}

func (f *fixture) now() time.Time {
	return time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(f.elapsed.Load()))
}

func (f *fixture) wait(d time.Duration) { f.elapsed.Add(int64(d)) }

func (f *fixture) route(req *pb.RouteRequest) *pb.RouteResponse {
	return must(f.Route(f.t.Context(), req))
}

// routeTo makes a decision that only one provider can win.
func (f *fixture) routeTo(provider string) string {
	return f.route(&pb.RouteRequest{Prompt: "hello", Allow: []string{provider}}).DecisionId
}

func (f *fixture) send(events ...*pb.FeedbackEvent) []*pb.Ack {
	return must(f.Feedback(f.t.Context(), &pb.FeedbackRequest{Events: events})).Acks
}

func (f *fixture) expect(want pb.AckStatus, event *pb.FeedbackEvent) {
	f.t.Helper()
	if ack := f.send(event)[0]; ack.Status != want {
		f.t.Errorf("event %v: got %v %s, want %v", event, ack.Status, ack.Message, want)
	}
}

func (f *fixture) status() *pb.PoolStatus {
	return must(f.GetStatus(f.t.Context(), &pb.GetStatusRequest{})).Pools[0]
}

func (f *fixture) candidates() []*pb.Candidate {
	return f.route(&pb.RouteRequest{Prompt: "hello", Explain: true}).Candidates
}

// play routes n prompts in batches, and rewards each as score says.
func (f *fixture) play(n int, score func(provider string) float64) {
	var events []*pb.FeedbackEvent
	for i := range n {
		r := f.route(&pb.RouteRequest{Prompt: fmt.Sprintf("question %d about %c", i, 'a'+i%26)})
		events = append(events, &pb.FeedbackEvent{DecisionId: r.DecisionId, Reward: new(score(r.Provider)), Usage: &pb.Usage{InputTokens: 10, OutputTokens: 50}})
		if len(events) > min(i/10, 200) || i == n-1 {
			f.send(events...)
			events = nil
		}
	}
}

func prefer(best string) func(string) float64 {
	return func(provider string) float64 {
		if provider == best {
			return 0.9
		}
		return 0.3
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const (
	applied   = pb.AckStatus_ACK_STATUS_APPLIED
	duplicate = pb.AckStatus_ACK_STATUS_DUPLICATE
	unknown   = pb.AckStatus_ACK_STATUS_UNKNOWN
	expired   = pb.AckStatus_ACK_STATUS_EXPIRED
	invalid   = pb.AckStatus_ACK_STATUS_INVALID
)
