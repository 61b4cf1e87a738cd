package router_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// stateful are requests that only the provider of the turn before can read. Each has a place for
// the user's opening words and one for a tool's result.
var stateful = map[string]struct{ path, opening, followUp string }{
	"encrypted reasoning": {
		"/v1/responses", `{"input": [{"role": "user", "content": %q}]}`,
		`{"input": [{"role": "user", "content": %q}, {"type": "reasoning", "encrypted_content": "gAAAA"}, {"role": "assistant", "content": "So."}, {"role": "user", "content": %q}]}`,
	},
	"a thinking signature": {
		"/v1/messages", `{"messages": [{"role": "user", "content": %q}]}`,
		`{"messages": [{"role": "user", "content": %q}, {"role": "assistant", "content": [{"type": "thinking", "thinking": "Hm.", "signature": "EqQB"}]}, {"role": "user", "content": %q}]}`,
	},
	"a thought signature": {
		"/v1beta/models/default:generateContent", `{"contents": [{"role": "user", "parts": [{"text": %q}]}]}`,
		`{"contents": [{"role": "user", "parts": [{"text": %q}]}, {"role": "model", "parts": [{"text": "So.", "thoughtSignature": "CiQB"}]}, {"role": "user", "parts": [{"text": %q}]}]}`,
	},
	"an open tool call": {
		"/v1/chat/completions", `{"messages": [{"role": "user", "content": %q}]}`,
		`{"messages": [{"role": "user", "content": %q}, {"role": "assistant", "tool_calls": [{"id": "c", "function": {"name": "f"}}]}, {"role": "tool", "content": %q}]}`,
	},
}

func pinned(session string) *pb.RouteRequest {
	return &pb.RouteRequest{SessionId: session, InputTokens: 100_000, Traits: &pb.Traits{Pinned: true}}
}

// openOn starts the conversation "a".
func (f *fixture) openOn(provider string) *pb.RouteResponse {
	return f.route(&pb.RouteRequest{SessionId: "a", Allow: []string{provider}})
}

func (f *fixture) expectPinned(provider string, req *pb.RouteRequest) {
	f.t.Helper()
	if reply := f.route(req); mayServe(reply) != provider || !reply.Pinned {
		f.t.Errorf("got %v, want a pin to %s", reply, provider)
	}
}

func TestStatePinsAConversationWithoutAHeader(t *testing.T) {
	f, large := start(t, twoProviders), strings.Repeat("row ", 50_000)
	for name, c := range stateful {
		for _, provider := range []string{"dear", "cheap"} {
			f.route(&pb.RouteRequest{Path: c.path, Body: fmt.Sprintf(c.opening, name+provider), Allow: []string{provider}})
		}
	}
	for range 2 {
		for name, c := range stateful {
			for _, provider := range []string{"dear", "cheap"} {
				f.expectPinned(provider, &pb.RouteRequest{Path: c.path, Body: fmt.Sprintf(c.followUp, name+provider, large)})
			}
		}
		f.wait(3 * time.Hour)
		f.restart()
	}
}

func TestConversationsThatShareANameKeepTheirOwnPins(t *testing.T) {
	c := stateful["encrypted reasoning"]
	for name, request := range map[string]func(body string) *pb.RouteRequest{
		"a cache key": func(body string) *pb.RouteRequest {
			return &pb.RouteRequest{Path: c.path, Body: `{"prompt_cache_key": "app", ` + body[1:]}
		},
		"a header": func(body string) *pb.RouteRequest {
			return &pb.RouteRequest{Path: c.path, Body: body, Headers: map[string]string{"session_id": "run"}}
		},
		"a session id": func(body string) *pb.RouteRequest {
			return &pb.RouteRequest{Path: c.path, Body: body, SessionId: "run"}
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, twoProviders)
			for _, provider := range []string{"cheap", "dear"} {
				opening := request(fmt.Sprintf(c.opening, "Task for "+provider))
				opening.Allow = []string{provider}
				f.route(opening)
			}
			for range 2 {
				for _, provider := range []string{"cheap", "dear"} {
					f.bill(f.route(request(fmt.Sprintf(c.followUp, "Task for "+provider, "Go on."))), &pb.Usage{InputTokens: 5})
					f.expectPinned(provider, request(fmt.Sprintf(c.followUp, "Task for "+provider, "Go on.")))
				}
				f.restart()
			}
			f.expectPinned("dear", request(fmt.Sprintf(c.followUp, "A summary in place of the opening", "Go on.")))
		})
	}
}

func TestAPinOutlastsAChangingSystemPrompt(t *testing.T) {
	f, c := startAt(t, twoProviders, ""), stateful["a thinking signature"]
	request := func(system, body string, allow ...string) *pb.RouteRequest {
		return &pb.RouteRequest{Path: c.path, Body: fmt.Sprintf(`{"system": %q, %s`, system, body[1:]), Allow: allow}
	}
	f.route(request("Another app.", fmt.Sprintf(c.opening, "Go."), "cheap"))
	f.route(request("It is 9:00.", fmt.Sprintf(c.opening, "Go."), "dear"))
	f.expectPinned("dear", request("It is 9:01.", fmt.Sprintf(c.followUp, "Go.", "More.")))
	f.expectPinned("cheap", request("Another app.", fmt.Sprintf(c.followUp, "Go.", "More.")))
}

func TestAPinOutweighsEverySoftControl(t *testing.T) {
	for name, config := range map[string]string{
		"a reserve":   twoProviders + "    reserve: true",
		"a budget":    twoProviders + "    budget: {cap_usd: 0.2, period: day}",
		"shadow mode": twoProviders + "    baseline: {provider: cheap, share: 1}",
		"a window":    strings.Replace(twoProviders, "output: 6}", "output: 6}, context_window: 8000", 1),
		"a cooldown":  twoProviders,
	} {
		t.Run(name, func(t *testing.T) {
			f := startAt(t, config, "")
			f.openOn("dear")
			if name == "a cooldown" {
				f.send(&pb.FeedbackEvent{DecisionId: f.routeTo("dear"), Outcome: pb.Outcome_OUTCOME_RATE_LIMITED})
			}
			f.expectPinned("dear", pinned("a"))
		})
	}
}

func TestAPinAndTheCallersOwnRules(t *testing.T) {
	f := startAt(t, twoProviders, "")
	f.openOn("dear")
	req := pinned("a")
	req.Deny = []string{"dear"}
	if _, err := f.Route(t.Context(), req); status.Code(err) != codes.FailedPrecondition || !strings.Contains(err.Error(), "cheap cannot read the state that dear made") {
		t.Errorf("with the holder denied: got %v", err)
	}
	req.Deny, req.Allow = nil, []string{"cheap"}
	if reply := f.route(req); reply.Provider != "cheap" {
		t.Errorf("with one provider allowed: got %v", reply)
	}
}

func TestAPinFollowsTheFallbackThatServed(t *testing.T) {
	f := startAt(t, twoProviders, "")
	first := f.openOn("cheap")
	early := f.route(pinned("a")) // before the report of the first turn
	f.send(&pb.FeedbackEvent{DecisionId: first.DecisionId, Provider: "dear", Usage: &pb.Usage{InputTokens: 5}})
	f.send(&pb.FeedbackEvent{DecisionId: early.DecisionId, Outcome: pb.Outcome_OUTCOME_REJECTED})
	f.expectPinned("dear", pinned("a"))
}

func TestStateOfUnknownOrigin(t *testing.T) {
	f := startAt(t, twoProviders+"    baseline: {provider: dear, share: 0.01}", "")
	guess := f.route(pinned("a"))
	if guess.Provider != "dear" || guess.Pinned || len(guess.Fallbacks) != 1 {
		t.Errorf("got %v, want the baseline with a fallback", guess)
	}
	f.send(&pb.FeedbackEvent{DecisionId: guess.DecisionId, Outcome: pb.Outcome_OUTCOME_REJECTED})
	if again := f.route(pinned("a")); again.Pinned {
		t.Error("a guess that failed became a pin")
	}
	f.expectPinned("dear", pinned("a"))

	_, err := f.Route(t.Context(), &pb.RouteRequest{Traits: &pb.Traits{HeldHistory: "resp_0", RequireHolder: true}})
	if status.Code(err) != codes.NotFound {
		t.Errorf("with require_holder: got %v", err)
	}
}

// heldHistories continue the answer whose id they are given.
var heldHistories = map[string]string{
	"/v1/responses": `{"previous_response_id": %q, "input": "And then?"}`,
	"/v1/messages":  `{"thread": {"previous_message_id": %q}, "messages": [{"role": "user", "content": "And then?"}]}`,
}

func (f *fixture) answerAs(provider, responseID string) {
	f.expect(applied, &pb.FeedbackEvent{DecisionId: f.routeTo(provider), ResponseId: responseID, Usage: &pb.Usage{InputTokens: 9000, OutputTokens: 1000}})
}

func TestHeldHistoryGoesToItsHolderAndCountsAsInput(t *testing.T) {
	f := start(t, twoProviders)
	f.answerAs("dear", "id_1")
	f.answerAs("cheap", "id_2")
	for range 2 {
		for path, body := range heldHistories {
			f.expectPinned("dear", &pb.RouteRequest{Path: path, Body: fmt.Sprintf(body, "id_1")})
			f.expectPinned("cheap", &pb.RouteRequest{Path: path, Body: fmt.Sprintf(body, "id_2")})
			id := f.route(&pb.RouteRequest{Path: path, Body: fmt.Sprintf(body, "id_1")}).DecisionId
			if got := must(f.GetDecision(t.Context(), &pb.GetDecisionRequest{DecisionId: id})).Decision.InputTokens; got < 10_000 || got > 10_050 {
				t.Errorf("a few words after 10,000 tokens counted as %d", got)
			}
		}
	}
}

func TestAHeldConversationStaysWhereItWasFirstServed(t *testing.T) {
	f := start(t, twoProviders)
	const body = `{"conversation": "conv_1", "input": "And then?"}`
	f.route(&pb.RouteRequest{Path: "/v1/responses", Body: body, Allow: []string{"dear"}})
	f.restart()
	f.expectPinned("dear", &pb.RouteRequest{Path: "/v1/responses", Body: body, SessionId: "another"})
}

func TestPinsReachOtherReplicas(t *testing.T) {
	log := &memoryLog{}
	one, other := log.join(t, twoProviders), log.join(t, twoProviders)
	one.openOn("dear")
	one.answerAs("dear", "resp_1")
	other.expectPinned("dear", pinned("a"))
	other.expectPinned("dear", &pb.RouteRequest{Traits: &pb.Traits{HeldHistory: "resp_1"}})
}

func TestConversationsThatOpenAlike(t *testing.T) {
	providersOf := func(f *fixture, n int, tools ...string) map[string]bool {
		seen := map[string]bool{}
		for range n {
			reply := f.route(&pb.RouteRequest{SessionId: "hash", Traits: &pb.Traits{FirstTurn: true, Tools: tools}})
			f.send(&pb.FeedbackEvent{DecisionId: reply.DecisionId, Reward: new(0.5)})
			seen[reply.Provider] = true
		}
		return seen
	}
	if seen := providersOf(startAt(t, twoProviders, ""), 30); len(seen) != 2 {
		t.Errorf("a prompt that is only ever repeated was not explored: %v", seen)
	}
	f := startAt(t, twoProviders, "")
	if seen := providersOf(f, 30, "search"); len(seen) != 1 {
		t.Errorf("tool loops with one id began on %v", seen)
	}
	if seen := providersOf(f, 60, "search"); len(seen) != 2 {
		t.Errorf("no loop ever followed, and yet only %v was tried", seen)
	}
	holder := f.route(pinned("hash")).Provider
	if seen := providersOf(f, 30); len(seen) != 1 || !seen[holder] {
		t.Errorf("beside a loop that is pinned to %s, others began on %v", holder, seen)
	}
}

func TestAnInferredConversationKeepsAnArmOfItsOwn(t *testing.T) {
	f := startAt(t, twoProviders+"    baseline: {provider: dear, share: 0.5}", "")
	inBaseline := func(firstTurn bool) bool {
		return f.route(&pb.RouteRequest{SessionId: "hash", Traits: &pb.Traits{FirstTurn: firstTurn}}).Reason == pb.Reason_REASON_BASELINE
	}
	arms := map[bool]bool{}
	for range 30 {
		arm := inBaseline(true)
		if arms[arm] = true; inBaseline(false) != arm {
			t.Fatal("a conversation changed its arm")
		}
	}
	if len(arms) != 2 {
		t.Error("one opening always fell in one arm")
	}
}
