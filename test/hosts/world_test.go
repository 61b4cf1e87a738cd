// Package hosts tests how traffic follows failures, latency and rate limits: through a whole router,
// in memory, on a fake clock.
package hosts

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// twoHosts serve one model, and cheap costs 5% less.
const twoHosts = `
providers:
  - {id: cheap, model: llama, price: {input: 0.95, output: 0.95}}
  - {id: rival, model: llama, price: {input: 1, output: 1}}
`

// world is a router, and a gateway whose providers behave as a test says.
type world struct {
	*router.Router
	t     *testing.T
	rng   *rand.Rand
	nanos atomic.Int64

	request  *pb.RouteRequest
	interval time.Duration // between requests
	// answer gives the event for a call to a provider.
	answer func(provider string) *pb.FeedbackEvent
	// reports edits an event as the gateway would report it. Nil reports nothing.
	reports func(*pb.FeedbackEvent) *pb.FeedbackEvent
	// fallsBack makes the gateway try the first fallback after a failure.
	fallsBack bool
	// lag is how many requests are routed before a call is reported.
	lag        int
	unreported [][]*pb.FeedbackEvent
}

func start(t *testing.T, pool string) *world {
	t.Parallel()
	w := &world{t: t, rng: rand.New(rand.NewPCG(1, 1)), interval: 10 * time.Millisecond, request: &pb.RouteRequest{}}
	w.answer = func(string) *pb.FeedbackEvent { return served() }
	w.reports = func(e *pb.FeedbackEvent) *pb.FeedbackEvent { return e }
	config := router.PoolConfig{Seed: new(uint64(1))}
	decoder := yaml.NewDecoder(strings.NewReader(pool))
	decoder.KnownFields(true)
	w.must(decoder.Decode(&config))
	var err error
	w.Router, err = router.Open(router.Config{Pools: map[string]router.PoolConfig{"default": config}},
		router.Options{Now: func() time.Time { return time.Unix(1_800_000_000, w.nanos.Load()) }})
	w.must(err)
	t.Cleanup(func() { w.must(w.Close()) })
	return w
}

func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) wait(d time.Duration) { w.nanos.Add(int64(d)) }

func served() *pb.FeedbackEvent {
	return &pb.FeedbackEvent{Outcome: pb.Outcome_OUTCOME_OK, Usage: &pb.Usage{InputTokens: 500, OutputTokens: 100}, Reward: new(0.8)}
}

func servedIn(seconds float64) *pb.FeedbackEvent {
	e := served()
	e.LatencySeconds, e.FirstTokenSeconds = seconds, seconds/4
	return e
}

func failed(outcome pb.Outcome) *pb.FeedbackEvent {
	e := &pb.FeedbackEvent{Outcome: outcome}
	if outcome == pb.Outcome_OUTCOME_TIMEOUT {
		e.WaitedSeconds = 3
	}
	return e
}

// fail makes each provider fail the given share of its calls.
func (w *world) fail(outcome pb.Outcome, shares map[string]float64) {
	w.answer = func(provider string) *pb.FeedbackEvent {
		if w.rng.Float64() < shares[provider] {
			return failed(outcome)
		}
		return served()
	}
}

func (w *world) route() *pb.RouteResponse {
	w.t.Helper()
	w.wait(w.interval)
	request := &pb.RouteRequest{Prompt: "Summarise the minutes.", InputTokens: 500}
	proto.Merge(request, w.request)
	decision, err := w.Route(w.t.Context(), request)
	w.must(err)
	return decision
}

func (w *world) report(events ...*pb.FeedbackEvent) {
	w.t.Helper()
	if len(events) == 0 {
		w.status() // commits the decisions, as the router would have done by now on a real clock
		return
	}
	reply, err := w.Feedback(w.t.Context(), &pb.FeedbackRequest{Events: events})
	w.must(err)
	for i, ack := range reply.Acks {
		if ack.Status != pb.AckStatus_ACK_STATUS_APPLIED {
			w.t.Fatalf("%v was answered with %v", events[i], ack)
		}
	}
}

// tally is what became of some requests.
type tally struct {
	won    map[string]int
	failed int // first calls
	rested int // requests on which a provider was cooling down
}

func (w *world) send(requests int) tally {
	w.t.Helper()
	sum := tally{won: map[string]int{}}
	w.request.Explain = true
	for range requests {
		decision := w.route()
		sum.won[decision.Provider]++
		if slices.ContainsFunc(decision.Candidates, func(c *pb.Candidate) bool { return c.Exclusion == pb.Exclusion_EXCLUSION_COOLDOWN }) {
			sum.rested++
		}
		events := []*pb.FeedbackEvent{w.answer(decision.Provider)}
		if events[0].Outcome != pb.Outcome_OUTCOME_OK {
			if sum.failed++; w.fallsBack && len(decision.Fallbacks) > 0 {
				events = append(events, w.answer(decision.Fallbacks[0]))
				events[1].Provider = decision.Fallbacks[0]
			}
		}
		for i, e := range events {
			e.DecisionId, e.Provider = decision.DecisionId, cmp.Or(e.Provider, decision.Provider)
			events[i] = w.reports(e)
		}
		if w.unreported = append(w.unreported, slices.DeleteFunc(events, func(e *pb.FeedbackEvent) bool { return e == nil })); len(w.unreported) > w.lag {
			w.wait(time.Millisecond)
			w.report(w.unreported[0]...)
			w.unreported = w.unreported[1:]
		}
	}
	return sum
}

func (w *world) status() *pb.PoolStatus {
	w.t.Helper()
	reply, err := w.GetStatus(w.t.Context(), &pb.GetStatusRequest{})
	w.must(err)
	return reply.Pools[0]
}

func (w *world) atMost(what string, got, limit int) {
	w.t.Helper()
	if w.t.Logf("%s: %d", what, got); got > limit {
		w.t.Errorf("%s: got %d, want at most %d", what, got, limit)
	}
}

func (w *world) atLeast(what string, got, limit int) {
	w.t.Helper()
	if w.t.Logf("%s: %d", what, got); got < limit {
		w.t.Errorf("%s: got %d, want at least %d", what, got, limit)
	}
}
