package llmapi

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

func parse(t *testing.T, api API, body string) *Request {
	t.Helper()
	request, ok := ParseRequest(api, []byte(body))
	if !ok {
		t.Fatalf("did not parse: %.200s", body)
	}
	return request
}

func TestForPath(t *testing.T) {
	for path, want := range map[string]API{
		"/v1/chat/completions":                             Chat,
		"/openai/v1/chat/completions/?api-version=preview": Chat,
		"/v1/responses":                                    Responses,
		"/v1/messages?beta=true":                           Messages,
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
		`{"mod\u0065l":@}`,
		`{"model":@,"Model":"auto","model":@}`,
	} {
		request := parse(t, Chat, strings.ReplaceAll(body, "@", `"\u0061uto"`))
		want := strings.ReplaceAll(body, "@", `"org/big\""`)
		if got := request.WithModel(`org/big"`); request.Model() != "auto" || string(got) != want {
			t.Errorf("model %q\n got %q\nwant %q", request.Model(), got, want)
		}
	}
}

func TestBodiesThatNameNoModel(t *testing.T) {
	for _, body := range []string{
		``, `{}`, `"model"`, `["model","auto"]`, `{"model":7}`, `{"model":"auto"`, `{"a":{"model":"auto"}}`,
		`{"model":"auto","model":null}`,
		`{"model":"auto","a":` + strings.Repeat("[", 1<<20),
	} {
		if _, ok := ParseRequest(Chat, []byte(body)); ok {
			t.Errorf("parsed %.60s", body)
		}
	}
}

// In these bodies TEXT stands where text must be counted, and BLOB where it must not.
var conversations = []struct {
	name      string
	api       API
	body      string
	turns     []string
	require   []string
	maxOutput int32
}{
	{"chat", Chat, `{"model":"auto","max_tokens":9,"max_completion_tokens":70,"tools":[],"messages":[
		{"role":"developer","content":"rules"},
		{"role":"user","content":[{"type":"text","text":"one"},{"type":"text","text":"two"},
			{"type":"input_audio","input_audio":{"data":"BLOB"}},{"type":"file","file":{"file_data":"BLOB"}}]}],
		"response_format":{"json_schema":{"description":"TEXT"}}}`,
		[]string{"developer: rules", "user: one\ntwo"}, nil, 70},
	{"chat with tools and an image", Chat, `{"model":"auto","max_tokens":9,"tools":[{"function":{"description":"TEXT"}}],"messages":[
		{"role":"user","content":[{"type":"image_url","image_url":{"url":"data:image/png;base64,BLOB"}},{"type":"text","text":"what?"}]},
		{"role":"assistant","content":null,"tool_calls":[{"function":{"arguments":"TEXT"}}]},
		{"role":"tool","content":"TEXT"}]}`,
		[]string{"user: what?"}, []string{"tools", "vision"}, 9},
	{"responses", Responses, `{"model":"auto","instructions":"rules","input":"hi","max_output_tokens":1e30}`,
		[]string{"system: rules", "user: hi"}, nil, 1<<31 - 1},
	{"responses with tools and an image", Responses, `{"model":"auto","tools":[{"description":"TEXT"}],"input":[
		{"role":"user","content":[{"type":"input_text","text":"what?"}]},
		{"type":"reasoning","encrypted_content":"BLOB"},
		{"type":"message","role":"assistant","content":[{"type":"output_text","text":"looking"}]},
		{"type":"function_call","arguments":"TEXT"},
		{"type":"function_call_output","output":"TEXT"},
		{"type":"function_call_output","output":[{"type":"input_text","text":"TEXT"},{"type":"input_image","image_url":"BLOB"}]}]}`,
		[]string{"user: what?", "assistant: looking"}, []string{"tools", "vision"}, 0},
	{"messages", Messages, `{"model":"auto","max_tokens":-1,"system":[{"type":"text","text":"rules"}],"messages":[
		{"role":"user","content":[{"type":"document","source":{"type":"text","data":"TEXT"}},
			{"type":"document","source":{"type":"base64","data":"BLOB"}},{"type":"text","text":"sum up"}]}]}`,
		[]string{"system: rules", "user: sum up"}, nil, 0},
	{"messages with tools and an image", Messages, `{"model":"auto","max_tokens":50,"tools":[{"description":"TEXT"}],"messages":[
		{"role":"user","content":"what?"},
		{"role":"assistant","content":[{"type":"thinking","thinking":"TEXT","signature":"BLOB"},{"type":"tool_use","input":{"q":"TEXT"}}]},
		{"role":"user","content":[{"type":"tool_result","content":"TEXT"},
			{"type":"tool_result","content":[{"type":"text","text":"TEXT"},{"type":"image","source":{"data":"BLOB"}}]}]}]}`,
		[]string{"user: what?"}, []string{"tools", "vision"}, 50},
}

func TestRoute(t *testing.T) {
	const textTokens = 1000
	fill := strings.NewReplacer("TEXT", strings.Repeat("abc ", textTokens), "BLOB", strings.Repeat("QUJD", 50*textTokens))
	for _, c := range conversations {
		t.Run(c.name, func(t *testing.T) {
			route := parse(t, c.api, fill.Replace(c.body)).Route()
			var turns []string
			for _, m := range route.GetMessages() {
				turns = append(turns, fmt.Sprintf("%s: %.20s", m.GetRole(), m.GetContent()))
			}
			if !slices.Equal(turns, c.turns) || !slices.Equal(route.GetRequire(), c.require) || route.GetMaxOutputTokens() != c.maxOutput {
				t.Errorf("got turns %q, require %q, max output %d", turns, route.GetRequire(), route.GetMaxOutputTokens())
			}
			least := strings.Count(c.body, "TEXT") * textTokens
			if got := int(route.GetInputTokens()); got <= least || got > least+100 {
				t.Errorf("got %d input tokens, want a little over %d", got, least)
			}
		})
	}
}

func TestHeldHistory(t *testing.T) {
	for member, want := range map[string]string{
		`"previous_response_id":"resp_1"`: "resp_1",
		`"previous_response_id":null`:     "",
		`"conversation":"conv_1"`:         "conv_1",
		`"conversation":{"id":"conv_2"}`:  "conv_2",
	} {
		if got := parse(t, Responses, `{"model":"auto",`+member+`}`).HeldHistory(); got != want {
			t.Errorf("%s: got %q", member, got)
		}
	}
}

// FuzzRequest holds the rewrite to what encoding/json reads.
func FuzzRequest(f *testing.F) {
	for _, c := range conversations {
		f.Add(uint8(c.api), []byte(c.body))
	}
	f.Add(uint8(Chat), []byte(` {"model":1, "mod\u0065l" : "a\n"} `))
	f.Fuzz(func(t *testing.T, api uint8, body []byte) {
		request, ok := ParseRequest(API(api%3+1), body)
		if !ok {
			return
		}
		if route := request.Route(); route.GetInputTokens() < 0 || route.GetMaxOutputTokens() < 0 {
			t.Errorf("negative tokens: %v", route)
		}
		var want, got map[string]json.RawMessage
		if err := json.Unmarshal(body, &want); err != nil {
			t.Fatal(err)
		}
		want["model"] = json.RawMessage(`"other"`)
		rewritten := request.WithModel("other")
		if err := json.Unmarshal(rewritten, &got); err != nil || !maps.EqualFunc(got, want, func(a, b json.RawMessage) bool { return bytes.Equal(a, b) }) {
			t.Errorf("rewritten as %q: %v", rewritten, err)
		}
	})
}
