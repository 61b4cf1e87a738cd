package controls

import (
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestWinnerAndFallbacksMeetEveryConstraint(t *testing.T) {
	p := startTaught(t, "")
	p.want(p.route(&pb.RouteRequest{InputTokens: 7900}), "large", pb.Reason_REASON_BEST_SCORE) // an exact fit

	for _, c := range []struct {
		exclusion string
		request   *pb.RouteRequest
		fallbacks []string
	}{
		{"context window", &pb.RouteRequest{InputTokens: 7901}, nil},
		{"context window", &pb.RouteRequest{MaxOutputTokens: 7001}, nil},
		{"capability", &pb.RouteRequest{Require: []string{"tools", "vision"}}, nil},
		{"not allowed", &pb.RouteRequest{Allow: []string{"small", "medium"}}, []string{"small"}},
		{"denied", &pb.RouteRequest{Deny: []string{"large", "small"}}, nil},
		{"max cost", &pb.RouteRequest{MaxCostUsd: new(0.019)}, []string{"small"}},
		// The ceiling is on the longest answer allowed, not the likely one.
		{"max cost", &pb.RouteRequest{MaxCostUsd: new(0.03), MaxOutputTokens: 500}, []string{"small"}},
	} {
		decision := p.route(c.request)
		p.want(decision, "medium", pb.Reason_REASON_CONSTRAINT, "^large .*ruled out: "+c.exclusion)
		if !slices.Equal(decision.Fallbacks, c.fallbacks) {
			t.Errorf("%v: got fallbacks %v, want %v", c.request, decision.Fallbacks, c.fallbacks)
		}
	}
}

func TestWhenNobodyIsEligibleTheErrorSaysWhyForEach(t *testing.T) {
	p := start(t, providers)
	_, err := p.try(&pb.RouteRequest{InputTokens: 9000, Require: []string{"tools"}, Deny: []string{"medium"}})
	for _, why := range []string{`small lacks the capability "tools"`, "medium is in deny", "large has a context window of 8000"} {
		if status.Code(err) != codes.FailedPrecondition || !strings.Contains(status.Convert(err).Message(), why) {
			t.Errorf("got %v, want it to say: %s", err, why)
		}
	}
}
