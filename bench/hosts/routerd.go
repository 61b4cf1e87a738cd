package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const maxCalls = 3 // for one request, as with LiteLLM's two retries

// gateway plays a script through a router in this process, on a simulated clock.
// It reports what a real gateway does, and no rewards.
type gateway struct {
	script  script
	router  *router.Router
	nanos   atomic.Int64
	calls   []call // under way, the first to end first
	results []result
}

type call struct {
	request, host int
	decision      *pb.RouteResponse
	ends          float64
}

func playRouterd(pool router.PoolConfig, s script) ([]result, error) {
	pool.Seed, pool.Providers = &s.Seed, nil
	for _, h := range s.Hosts {
		pool.Providers = append(pool.Providers, router.ProviderConfig{
			ID: h.Name, Model: "llama", Price: router.PriceConfig{Input: &h.Price, Output: &h.Price},
		})
	}
	g := &gateway{script: s, results: make([]result, len(s.Requests))}
	start := time.Unix(1_800_000_000, 0)
	var err error
	g.router, err = router.Open(router.Config{Pools: map[string]router.PoolConfig{router.DefaultPool: pool}},
		router.Options{Now: func() time.Time { return start.Add(time.Duration(g.nanos.Load())) }})
	if err != nil {
		return nil, err
	}
	defer g.router.Close()
	for next := 0; err == nil && (next < len(s.Requests) || len(g.calls) > 0); {
		if next == len(s.Requests) || len(g.calls) > 0 && g.calls[0].ends < s.Requests[next].At {
			err = g.finishCall()
		} else {
			err = g.route(next)
			next++
		}
	}
	return g.results, err
}

func (g *gateway) route(request int) error {
	at := g.script.Requests[request].At
	g.nanos.Store(int64(at * 1e9))
	decision, err := g.router.Route(context.Background(), &pb.RouteRequest{Prompt: "Continue this sonnet.", InputTokens: g.script.InputTokens})
	if err == nil {
		g.startCall(request, decision, decision.Provider, at)
	}
	return err
}

func (g *gateway) startCall(request int, decision *pb.RouteResponse, provider string, at float64) {
	h := slices.IndexFunc(g.script.Hosts, func(h host) bool { return h.Name == provider })
	g.results[request].Called = append(g.results[request].Called, h)
	g.calls = append(g.calls, call{request, h, decision, at + g.script.Requests[request].Answers[h].Seconds})
	slices.SortStableFunc(g.calls, func(a, b call) int { return cmp.Compare(a.ends, b.ends) })
}

func (g *gateway) finishCall() error {
	c := g.calls[0]
	g.calls = g.calls[1:]
	g.nanos.Store(int64(c.ends * 1e9))
	request, result := g.script.Requests[c.request], &g.results[c.request]
	result.Seconds = c.ends - request.At

	a := request.Answers[c.host]
	event := &pb.FeedbackEvent{DecisionId: c.decision.DecisionId, Provider: g.script.Hosts[c.host].Name, Outcome: pb.Outcome_OUTCOME_ERROR}
	switch a.Status {
	case http.StatusOK:
		event.Outcome, event.Usage = pb.Outcome_OUTCOME_OK, &pb.Usage{InputTokens: g.script.InputTokens, OutputTokens: a.OutputTokens}
		event.LatencySeconds, event.FirstTokenSeconds = a.Seconds, a.FirstTokenSeconds
	case http.StatusTooManyRequests:
		event.Outcome = pb.Outcome_OUTCOME_RATE_LIMITED
	}
	reply, err := g.router.Feedback(context.Background(), &pb.FeedbackRequest{Events: []*pb.FeedbackEvent{event}})
	if err != nil {
		return err
	}
	if ack := reply.Acks[0]; ack.Status != pb.AckStatus_ACK_STATUS_APPLIED {
		return fmt.Errorf("feedback was answered with %v", ack)
	}
	if made := len(result.Called); a.Status != http.StatusOK && made < maxCalls && made <= len(c.decision.Fallbacks) {
		g.startCall(c.request, c.decision, c.decision.Fallbacks[made-1], c.ends)
	}
	return nil
}
