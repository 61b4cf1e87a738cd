package llmapi

import (
	"bytes"
	"encoding/json"
	"maps"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

var paths = map[API]string{
	Chat: "/v1/chat/completions", Responses: "/v1/responses", Messages: "/v1/messages", Gemini: "/v1beta/models/auto:generateContent",
}

func parse(t testing.TB, api API, body string) *Request {
	t.Helper()
	request, err := ParseRequest(paths[api], body)
	if err != nil {
		t.Fatalf("%v: %.200s", err, body)
	}
	return request
}

func TestForPath(t *testing.T) {
	for path, want := range map[string]API{
		"/v1/chat/completions":                             Chat,
		"/openai/v1/chat/completions/?api-version=preview": Chat,
		"/v1/responses":                                    Responses,
		"/v1/messages?beta=true":                           Messages,
		"/v1beta/models/m:streamGenerateContent?alt=sse":   Gemini,
		"/v1beta/models/m:countTokens":                     0,
		"/v1/messages/count_tokens":                        0,
		"/v1/responses/resp_1/cancel":                      0,
		"/v1/embeddings?next=/messages":                    0,
	} {
		if got, ok := ForPath(path); got != want || ok != (want != 0) {
			t.Errorf("%s: got %v, %v, want %v", path, got, ok, want)
		}
	}
}

func TestOnlyTheModelIsRewritten(t *testing.T) {
	for _, body := range []string{
		`{"model":@}`,
		"\r\n {\t\"seed\" : 12345678901234567890,\"t\":1.0e0, \"model\" :\n@ ,\"s\":\"\\u00e9<\\/\xff\"}\n",
		`{"metadata":{"model":"auto"},"messages":[{"content":"\"model\":\"auto\"\\"}],"model":@}`,
		`{"mod\u0065l":@,"stream_options": { }}`,
		`{"model":@,"Model":"auto","model":@}`,
	} {
		request := parse(t, Chat, strings.ReplaceAll(body, "@", `"\u0061uto"`))
		want := strings.ReplaceAll(body, "@", `"org/big\""`)
		if _, got := request.Rewrite(`org/big"`, false); request.Model() != "auto" || string(got) != want {
			t.Errorf("model %q\n got %q\nwant %q", request.Model(), got, want)
		}
	}
}

func TestGeminisModelIsInThePath(t *testing.T) {
	request, err := ParseRequest("/v1/publishers/google/models/my%20pool:streamGenerateContent?alt=sse&x=/models/a:b", `{"model":"other"}`)
	if err != nil {
		t.Fatal(err)
	}
	path, body := request.Rewrite("a?b", false)
	if request.Model() != "my pool" || path != "/v1/publishers/google/models/a%3Fb:streamGenerateContent?alt=sse&x=/models/a:b" || body != nil {
		t.Errorf("got %q, then %s %s", request.Model(), path, body)
	}
}

func TestAskingForUsage(t *testing.T) {
	for options, want := range map[string]string{
		``:                       `,"stream_options":{"include_usage":true}`,
		`,"stream_options":null`: `,"stream_options":{"include_usage":true}`,
		`,"stream_options":{"include_usage":false,"x":1}`: `,"stream_options":{"include_usage":true,"x":1}`,
	} {
		request := parse(t, Chat, `{"stream":true,"model":"auto"`+options+`}`)
		_, got := request.Rewrite("m", true)
		if !request.OmitsUsage() || string(got) != `{"stream":true,"model":"m"`+want+`}` || parse(t, Chat, string(got)).OmitsUsage() {
			t.Errorf("%s: got %s", options, got)
		}
	}
}

func TestBodiesThatNameNoModel(t *testing.T) {
	for _, body := range []string{
		``, `{}`, `"model"`, `["model","auto"]`, `{"model":7}`, `{"model":"auto"`, `{"a":{"model":"auto"}}`,
		`{"model":"auto","model":null}`, `{"model":"auto"} {}`, `{"model":"auto"` + strings.Repeat(`,"model":"auto"`, maxEdits) + `}`,
		`{"model":"auto","messages":` + strings.Repeat("[", 1<<20),
	} {
		if request, err := ParseRequest(paths[Chat], body); err == nil && request.Model() != "" {
			t.Errorf("parsed %.60s", body)
		}
	}
}

func TestWhatTheCallerStatesStands(t *testing.T) {
	const body = `{"model":"other","max_tokens":5,"n":2,"messages":[{"role":"user","content":"Hi"}]}`
	asked := &routerdv1.RouteRequest{Body: body, Path: paths[Chat], InputTokens: 70, SessionId: "mine", Traits: &routerdv1.Traits{Pinned: true}}
	want := &routerdv1.RouteRequest{
		Messages: []*routerdv1.Message{{Role: "user", Content: "Hi"}}, InputTokens: 70, MaxOutputTokens: 5, SessionId: "mine",
		Traits: &routerdv1.Traits{Pinned: true, Answers: 2, Opening: parse(t, Chat, body).opening()},
	}
	if got, err := ExpandBody(asked); err != nil || !proto.Equal(got, want) || asked.Body != body {
		t.Errorf("got %v, %v", got, err)
	}
	for field, bad := range map[string]*routerdv1.RouteRequest{
		"path:": {Body: body}, "body:": {Body: "{", Path: paths[Chat]}, "prompt,": {Body: body, Path: paths[Chat], Prompt: "Hi"},
	} {
		if _, err := ExpandBody(bad); err == nil || !strings.HasPrefix(err.Error(), field) {
			t.Errorf("%s got %v", field, err)
		}
	}
}

// FuzzRequest holds the reading and the rewrite to what encoding/json reads.
func FuzzRequest(f *testing.F) {
	for _, c := range conversations {
		f.Add([]byte(c.body))
	}
	f.Add([]byte(` {"model":1, "mod\u0065l" : "a\n"} `))
	f.Fuzz(func(t *testing.T, body []byte) {
		request, err := ParseRequest(paths[Chat], string(body))
		if err != nil {
			return
		}
		if route := request.Route(nil); route.GetInputTokens() < 0 || route.GetTraits().GetInputTokensHigh() < route.GetInputTokens() {
			t.Errorf("tokens: %v", route)
		}
		var want, got map[string]json.RawMessage
		if err := json.Unmarshal(body, &want); err != nil {
			t.Fatal(err)
		}
		if want["model"] != nil {
			want["model"] = json.RawMessage(`"other"`)
		}
		_, rewritten := request.Rewrite("other", false)
		if err := json.Unmarshal(rewritten, &got); err != nil || !maps.EqualFunc(got, want, func(a, b json.RawMessage) bool { return bytes.Equal(a, b) }) {
			t.Errorf("rewritten as %q: %v", rewritten, err)
		}
	})
}
