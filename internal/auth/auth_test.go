package auth

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	service = "/routerd.v1.RouterService/"
	route   = service + "Route"
	health  = "/grpc.health.v1.Health/Check"
)

func tokenFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// policyOf returns a policy with one token, whose secret is "sesame".
func policyOf(t *testing.T, token Token) *Policy {
	if token.File == "" {
		token.File = tokenFile(t, "sesame")
	}
	return load(t, Config{Tokens: []Token{token}})
}

func load(t *testing.T, c Config) *Policy {
	t.Helper()
	p, err := Load(c)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func admit(t *testing.T, p *Policy, method string) context.Context {
	t.Helper()
	ctx, err := p.Authorize(t.Context(), method, "Bearer sesame")
	if err != nil {
		t.Fatal(err)
	}
	return ctx
}

func refusal(t *testing.T, p *Policy, method, header string) codes.Code {
	_, err := p.Authorize(t.Context(), method, header)
	return status.Code(err)
}

func allRPCs() (names []string) {
	for _, method := range pb.RouterService_ServiceDesc.Methods {
		names = append(names, method.MethodName)
	}
	for _, stream := range pb.RouterService_ServiceDesc.Streams {
		names = append(names, stream.StreamName)
	}
	return names
}

func TestEachRoleMayCallOnlyItsOwnMethods(t *testing.T) {
	allowed := map[Role][]string{
		Admin:    allRPCs(),
		Gateway:  {"Route", "Feedback", "GetDecision", "SubmitAnswer"},
		Feedback: {"Feedback", "Observe"},
		Bidder:   {"SubmitBid", "GetLedger", "ListLedgerLines"},
		"reward": {"Feedback"},
	}
	for _, role := range everyRole {
		p := policyOf(t, Token{Role: role})
		for _, name := range allRPCs() {
			want := codes.PermissionDenied
			if slices.Contains(allowed[role], name) {
				want = codes.OK
			}
			if got := refusal(t, p, service+name, "Bearer sesame"); got != want {
				t.Errorf("%s calling %s: got %v, want %v", role, name, got, want)
			}
		}
		if got := refusal(t, p, Metrics, "Bearer sesame"); (got == codes.OK) != (role == Admin) {
			t.Errorf("%s reading the metrics: %v", role, got)
		}
	}
}

func TestOnlyTheWholeSecretIsAccepted(t *testing.T) {
	p := policyOf(t, Token{Role: Admin})
	for _, header := range []string{"Bearer sesame", "bearer sesame", "Bearer   sesame "} {
		if got := refusal(t, p, route, header); got != codes.OK {
			t.Errorf("%q: %v", header, got)
		}
	}
	for _, header := range []string{"", "sesame", "Bearer", "Bearer ", "Basic sesame", "Bearer sesam", "Bearer sesame2", "Bearer SESAME"} {
		if _, err := p.Authorize(t.Context(), route, header); status.Code(err) != codes.Unauthenticated || strings.Contains(err.Error(), "sesam") {
			t.Errorf("%q: %v", header, err)
		}
	}
}

func TestWhatNeedsNoToken(t *testing.T) {
	open, closed := load(t, Config{}), policyOf(t, Token{Role: Admin})
	for _, c := range []struct {
		policy *Policy
		method string
		want   codes.Code
	}{
		{open, service + "Backup", codes.OK},
		{open, service + "Unlisted", codes.Unimplemented},
		{closed, health, codes.OK},
		{closed, Dashboard, codes.OK},
		{closed, Metrics, codes.Unauthenticated},
	} {
		if got := refusal(t, c.policy, c.method, ""); got != c.want {
			t.Errorf("%s: got %v, want %v", c.method, got, c.want)
		}
	}
}

func TestATokenForSomePoolsCannotReadThemAll(t *testing.T) {
	confined := policyOf(t, Token{Role: Admin, Pools: []string{"chat"}})
	for _, method := range []string{service + "Backup", Metrics} {
		if got := refusal(t, confined, method, "Bearer sesame"); got != codes.PermissionDenied {
			t.Errorf("%s: %v", method, got)
		}
	}
	if SeesAllPools(admit(t, confined, route)) || !SeesAllPools(admit(t, policyOf(t, Token{Role: Admin}), route)) || !SeesAllPools(t.Context()) {
		t.Error("only a token that lists pools is confined")
	}
}

func TestABidderSpeaksOnlyForItsProvider(t *testing.T) {
	bidder := admit(t, policyOf(t, Token{Role: Bidder, Provider: "own"}), service+"SubmitBid")
	for _, provider := range []string{"", "own"} {
		if err := ConfineProvider(bidder, &provider); err != nil || provider != "own" {
			t.Errorf("got %q, %v", provider, err)
		}
	}
	if err := ConfineProvider(bidder, new("rival")); status.Code(err) != codes.PermissionDenied {
		t.Errorf("a bidder naming a rival: %v", err)
	}
	if err := ConfineProvider(admit(t, policyOf(t, Token{Role: Admin}), route), new("rival")); err != nil {
		t.Errorf("an admin naming a provider: %v", err)
	}
}

func TestAStreamOutlastsAReloadOnlyWithTheSameRights(t *testing.T) {
	token := Token{Role: Gateway, Pools: []string{"chat"}}
	stream := admit(t, policyOf(t, token), route)
	for name, c := range map[string]struct {
		after *Policy
		want  bool
	}{
		"unchanged":      {policyOf(t, token), true},
		"no tokens":      {load(t, Config{}), true},
		"another secret": {policyOf(t, Token{Role: Gateway, Pools: token.Pools, File: tokenFile(t, "other")}), false},
		"another role":   {policyOf(t, Token{Role: Admin, Pools: token.Pools}), false},
		"other pools":    {policyOf(t, Token{Role: Gateway, Pools: []string{"code"}}), false},
	} {
		if got := c.after.StillAdmits(stream, route); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
	if p, anonymous := policyOf(t, token), t.Context(); p.StillAdmits(anonymous, route) || !p.StillAdmits(anonymous, health) {
		t.Error("once there are tokens, only public streams go on without one")
	}
}
