package router_test

import (
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestRouteReadsAProvidersBody(t *testing.T) {
	f := startAt(t, twoProviders, "")
	body := `{"model":"any","max_tokens":100.0,"messages":[{"role":"user","content":"Hi"}],"tools":[{"description":"` + strings.Repeat("word ", 16_000) + `"}]}`
	reply := f.route(&pb.RouteRequest{Body: body, Path: "/v1/chat/completions"})
	stored := must(f.GetDecision(t.Context(), &pb.GetDecisionRequest{DecisionId: reply.DecisionId})).Decision
	if stored.InputTokens < 15_000 || stored.InputTokens > 17_000 {
		t.Errorf("16,000 words of tools counted as %d tokens", stored.InputTokens)
	}

	_, err := f.Route(t.Context(), &pb.RouteRequest{Body: body})
	if s := status.Convert(err); s.Code() != codes.InvalidArgument || !strings.HasPrefix(s.Message(), "path") {
		t.Errorf("without a path: got %v", err)
	}
}
