package cli

import (
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func TestRouteThenExplain(t *testing.T) {
	o := newOperator(t, daemontest.Config)
	reply := new(routerdv1.RouteResponse)
	o.typing(strings.Repeat("word ", 1000)).decode(reply, "route", "--deny", "small", "--explain", "--label", "note=a,b=\x1b[2J\u009b")
	if reply.Provider != "large" || len(reply.Candidates) != 2 {
		t.Fatalf("got %v", reply)
	}
	wantWords(t, o.ok("explain", reply.DecisionId), "Provider large", "ruled out: denied", `note=a,b=\x1b[2J\u009b`, "unsettled", "none yet")
	if text := o.ok("explain", reply.DecisionId, "--json"); strings.ContainsAny(text, "\x1b\u009b") {
		t.Errorf("a control character reached the terminal: %q", text)
	}
	stored := new(routerdv1.GetDecisionResponse)
	if o.decode(stored, "explain", reply.DecisionId); stored.Decision.InputTokens < 500 {
		t.Errorf("standard input was not the prompt: %v", stored)
	}

	wantWords(t, o.ok("feedback", reply.DecisionId, "0", "--input-tokens", "1000", "--output-tokens", "1"), "applied")
	wantWords(t, o.ok("explain", reply.DecisionId), "Reward 0 ", "Owed $0.003015000")
}

func TestRouteTakesEveryKindOfInput(t *testing.T) {
	o := newOperator(t, daemontest.Config+`
  vectors:
    embedder: {kind: caller, dimensions: 2}
    providers: [{id: only, price: {input: 1, output: 1}}]
`)
	wantWords(t, o.ok("route", "--allow", "small", "two", "words"), "Provider small")
	wantWords(t, o.typing(`[{"role": "user", "content": "hi"}]`).ok("route", "--messages", "-", "--allow", "large"), "Provider large")
	wantWords(t, o.ok("route", "--pool", "vectors", "--embedding", "0.5,-1"), "Provider only")
	wantWords(t, o.fails("route", "--max-cost-usd", "0", "hi"), "small", "large")
	wantWords(t, o.fails("route", "--require", "vision", "hi"), "vision")
	wantWords(t, o.fails("route", "--label", "task", "hi"), "key=value")
	wantWords(t, o.typing("caf\xe9").fails("route"), "not UTF-8")
}
