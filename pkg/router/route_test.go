package router_test

import (
	"math"
	"strings"
	"sync"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestNoScoreIsNaN(t *testing.T) {
	for _, policy := range []string{"monotone", "linucb", "paper"} {
		f := startAt(t, twoProviders+"      - {id: free, price: {input: 0, output: 0}, bidding: {floor: 0}}\n    policy: "+policy, "")
		for range 2 { // before any data, and after
			for _, req := range []*pb.RouteRequest{{}, {Prompt: " "}, {Messages: []*pb.Message{{}, nil}}, {Prompt: "hi", InputTokens: 1e9}} {
				req.Explain = true
				reply := f.route(req)
				for _, c := range reply.Candidates {
					if sum := c.Value + c.Width + c.Score + reply.ExpectedCostUsd; math.IsNaN(sum) || math.IsInf(sum, 0) || reply.Provider == "" {
						t.Errorf("%s, %v: %v", policy, req, reply)
					}
				}
			}
			f.play(50, func(string) float64 { return 0 })
		}
	}
}

func TestABadRequestNamesItsField(t *testing.T) {
	f := startAt(t, twoProviders, "")
	for field, req := range map[string]*pb.RouteRequest{
		"prompt":            {Prompt: "a", Messages: []*pb.Message{{}}},
		"embedding":         {Embedding: []float32{1}},
		"input_tokens":      {InputTokens: -1},
		"max_output_tokens": {MaxOutputTokens: -1},
		"max_cost_usd":      {MaxCostUsd: new(math.NaN())},
		"labels":            {Labels: map[string]string{"key": strings.Repeat("v", 257)}},
		"session_id":        {SessionId: strings.Repeat("s", 257)},
	} {
		_, err := f.Route(t.Context(), req)
		if s := status.Convert(err); s.Code() != codes.InvalidArgument || !strings.HasPrefix(s.Message(), field) {
			t.Errorf("%s: got %v", field, err)
		}
	}
	if s := f.status(); s.Decisions != 0 {
		t.Errorf("%d refused requests were counted", s.Decisions)
	}
}

func TestTheReserveLetsNobodyWin(t *testing.T) {
	f := startAt(t, twoProviders+"    reserve: true", "")
	reply := f.route(&pb.RouteRequest{Prompt: "hi", InputTokens: 1_000_000})
	if reply.Provider != "" || reply.Reason != pb.Reason_REASON_RESERVE || len(reply.Fallbacks) > 0 {
		t.Errorf("a request that costs a hundred times its worth got %v", reply)
	}
	f.expect(invalid, &pb.FeedbackEvent{DecisionId: reply.DecisionId, Reward: new(1.0)})
	if reply := f.route(&pb.RouteRequest{Prompt: "hi"}); reply.Provider == "" {
		t.Errorf("a cheap request got %v", reply)
	}
}

func TestObservationsAreLearnedAllOrNone(t *testing.T) {
	f := start(t, twoProviders)
	var observations []*pb.Observation
	for range 50 {
		observations = append(observations, &pb.Observation{Prompt: "hello", Provider: "cheap", Reward: new(0.1)})
	}
	bad := append(observations[:50:50], &pb.Observation{Provider: "nobody", Reward: new(1.0)})
	if _, err := f.Observe(t.Context(), &pb.ObserveRequest{Observations: bad}); !strings.Contains(status.Convert(err).Message(), "observations[50].provider") {
		t.Errorf("got %v", err)
	}
	must(f.Observe(t.Context(), &pb.ObserveRequest{Observations: observations}))
	if s, value := f.status(), f.candidates()[0].Value; s.Observations != 50 || s.Totals.Decisions != 0 || math.Abs(value-0.1) > 0.03 {
		t.Errorf("value %v, status %v", value, s)
	}
}

func TestConcurrentCallsCountOnce(t *testing.T) {
	f := start(t, twoProviders)
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() { f.play(200, prefer("dear")) })
	}
	for range 20 {
		if err := f.Reload(f.config); err != nil {
			t.Error(err)
		}
		f.status()
	}
	callers.Wait()
	if s := f.status(); s.Decisions != 1600 || s.Rewards != 1600 || s.Totals.Settled != 1600 || s.OpenDecisions != 0 {
		t.Errorf("status: %v", s)
	}
}
