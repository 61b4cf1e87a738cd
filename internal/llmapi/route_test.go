package llmapi

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/tokens"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// In these bodies TEXT stands where text must be counted, and BLOB where it must not.
var conversations = []struct {
	name   string
	api    API
	body   string
	turns  []string
	uses   []string
	beside int // tokens that are not text
}{
	{"chat", Chat, `{"model":"auto","tools":[],"prediction":{"content":"BLOB"},"messages":[
		{"role":"developer","content":"rules"},
		{"content":[{"text":"one","type":"text"},{"type":"text","text":"two"},
			{"type":"input_audio","input_audio":{"data":"BLOB"}},{"type":"file","file":{"file_data":"BLOB"}}],"role":"user"}],
		"response_format":{"type":"json_schema","json_schema":{"description":"TEXT"}}}`,
		[]string{"developer: rules", "user: one\ntwo"}, []string{"audio", "json_schema", "pdf"}, 100 + 2*pageTokens},
	{"chat with tools and an image", Chat, `{"model":"auto","tools":[{"function":{"description":"TEXT"}}],"messages":[
		{"role":"user","content":[{"type":"image_url","image_url":{"url":"data:image/png;base64,BLOB"}},{"type":"text","text":"what?"}]},
		{"role":"assistant","content":null,"audio":null,"tool_calls":[{"function":{"arguments":"TEXT"}}]},
		{"role":"tool","content":"TEXT"}]}`,
		[]string{"user: what?", "assistant: ", "tool: "}, []string{"tools", "vision"}, imageTokens},
	{"unknown parts and members", Chat, `{"model":"auto","documents":["TEXT"],"messages":[
		{"role":"user","content":[{"type":"new","data":"TEXT","url":"TEXT","more":{"deep":["TEXT"]}},{"type":"newer","text":"TEXT"}]}]}`,
		nil, nil, 0},
	{"responses", Responses, `{"model":"auto","input":"hi","instructions":"rules"}`, []string{"system: rules", "user: hi"}, nil, 0},
	{"responses with tools and an image", Responses, `{"model":"auto","input":[
		{"type":"additional_tools","role":"developer","tools":[{"description":"TEXT"}]},
		{"role":"user","content":[{"type":"input_text","text":"what?"}]},
		{"type":"reasoning","encrypted_content":"BLOB","summary":[{"type":"summary_text","text":"TEXT"}]},
		{"type":"message","role":"assistant","content":[{"type":"output_text","text":"looking"}]},
		{"type":"function_call","arguments":"TEXT"},
		{"type":"apply_patch_call","operation":{"diff":"TEXT"}},
		{"type":"shell_call_output","output":[{"stdout":"TEXT","stderr":"TEXT"}]},
		{"type":"program_output","result":"TEXT"},
		{"result":"BLOB","type":"image_generation_call"},
		{"type":"computer_call_output","output":{"type":"computer_screenshot","image_url":"BLOB"}},
		{"type":"function_call_output","output":[{"type":"input_text","text":"TEXT"},{"type":"input_image","detail":"low","file_id":"f"}]}]}`,
		[]string{"user: what?", "assistant: ", "tool: "}, []string{"tools", "vision"}, 2*imageTokens + lowDetailImageTokens},
	{"messages", Messages, `{"model":"auto","system":[{"type":"text","text":"rules"}],"messages":[
		{"role":"user","content":[{"type":"document","source":{"type":"text","media_type":"text/plain","data":"TEXT"}},
			{"type":"document","source":{"type":"content","content":[{"type":"text","text":"TEXT"}]}},
			{"type":"search_result","source":"here","content":[{"type":"text","text":"TEXT"}]},{"type":"text","text":"sum up"}]}]}`,
		[]string{"system: rules", "user: sum up"}, nil, 0},
	{"messages with tools and an image", Messages, `{"model":"auto","tools":[{"description":"TEXT"}],"messages":[
		{"role":"user","content":"what?"},
		{"role":"assistant","content":[{"type":"thinking","thinking":"TEXT","signature":"BLOB"},{"type":"redacted_thinking","data":"BLOB"},
			{"type":"tool_use","input":{"type":"input_audio","data":"TEXT"}}]},
		{"role":"user","content":[{"type":"tool_result","content":"TEXT"},
			{"type":"tool_result","content":[{"type":"text","text":"TEXT"},{"type":"image","source":{"data":"BLOB"}}]}]}]}`,
		[]string{"user: what?", "assistant: ", "tool: "}, []string{"tools", "vision"}, imageTokens},
	{"gemini", Gemini, `{"systemInstruction":{"parts":[{"text":"rules"}]},"tools":[{"functionDeclarations":[{"description":"TEXT"}]}],"contents":[
		{"parts":[{"text":"what?"},{"inlineData":{"data":"BLOB","mimeType":"image/png"}},{"inline_data":{"mime_type":"audio/wav","data":"BLOB"}}]},
		{"role":"model","parts":[{"text":"TEXT","thought":true},{"functionCall":{"args":{"q":"TEXT"}},"thoughtSignature":"BLOB"}]},
		{"role":"user","parts":[{"functionResponse":{"response":{"text":"TEXT"}}}]}],"generationConfig":{"responseSchema":{"title":"TEXT"}}}`,
		[]string{"system: rules", "user: what?", "assistant: ", "tool: "}, []string{"audio", "json_schema", "tools", "vision"}, imageTokens + 100},
}

func TestEveryPartIsCounted(t *testing.T) {
	text := strings.Repeat("word ", 1000)
	textTokens, _ := tokens.Estimate(text)
	fill := strings.NewReplacer("TEXT", text, "BLOB", strings.Repeat("QUJD", 50_000))
	for _, c := range conversations {
		t.Run(c.name, func(t *testing.T) {
			route := parse(t, c.api, fill.Replace(c.body)).Route(nil)
			var turns []string
			for _, m := range route.GetMessages() {
				turns = append(turns, fmt.Sprintf("%s: %.20s", m.GetRole(), m.GetContent()))
			}
			if !slices.Equal(turns, c.turns) || !slices.Equal(route.GetTraits().GetUses(), c.uses) {
				t.Errorf("got turns %q, uses %q", turns, route.GetTraits().GetUses())
			}
			least := strings.Count(c.body, "TEXT")*textTokens + c.beside
			if got := int(route.GetInputTokens()); got <= least || got > least+100 {
				t.Errorf("got %d input tokens, want a little over %d", got, least)
			}
		})
	}
}

func TestAPDFCountsByItsPages(t *testing.T) {
	pdf := "%PDF-1.4 <</Type /Pages /PageMode /x>>" + strings.Repeat("<</Type/Page/Parent 1 0 R>> <</Type /Page\n>>.", 400)
	body := `{"input":[{"role":"user","content":[{"type":"input_file","file_data":"data:application/pdf;base64,` + base64.StdEncoding.EncodeToString([]byte(pdf)) + `"}]}]}`
	if got := parse(t, Responses, body).Route(nil).GetInputTokens(); got/pageTokens != 800 {
		t.Errorf("got %d tokens", got)
	}
}

func TestTraits(t *testing.T) {
	const call, result = `{"role":"assistant","tool_calls":[{"id":"c","function":{}}]}`, `{"role":"tool","content":"x"}`
	for members, want := range map[string]string{
		`"n":3,"service_tier":"flex","prompt_cache_retention":"24h"`:         `answers:3 service_tier:"flex" cache_seconds:86400`,
		`"service_tier":"auto","n":null,"truncation":"disabled"`:             ``,
		`"generation_config":{"candidate_count":2}`:                          `answers:2`,
		`"speed":"fast","inference_geo":"us","truncation":"auto"`:            `service_tier:"fast" region:"us" truncate:true`,
		`"cache_control":{"type":"ephemeral"}`:                               `cache_seconds:300`,
		`"system":[{"text":"","cache_control":{"ttl":"1h"}}]`:                `cache_seconds:3600`,
		`"web_search_options":{},"modalities":["text","audio"]`:              `max_web_searches:1 uses:"audio"`,
		`"tools":[{"type":"web_search_1","name":"web","max_uses":3}]`:        `max_web_searches:3 tools:"web" uses:"tools"`,
		`"tools":[{"type":"web_search"}],"max_tool_calls":4`:                 `max_web_searches:4 tools:"web_search" uses:"tools"`,
		`"tools":[{"googleSearch":{}}]`:                                      `max_web_searches:10 tools:"web_search" uses:"tools"`,
		`"tools":[{"type":"function","function":{"name":"a"}},{"name":"b"}]`: `tools:["a","b"] uses:"tools"`,
		`"context_management":{"edits":[{"type":"compact_1"}]}`:              `uses:"compaction"`,
		`"context_management":[{"type":"compaction"}]`:                       `uses:"compaction"`,
		`"text":{"format":{"type":"json_schema","name":"row"}}`:              `response_format:"json_schema:row" uses:"json_schema"`,
		`"output_config":{"format":{"type":"json_schema"}}`:                  `response_format:"json_schema" uses:"json_schema"`,
		`"response_format":{"type":"json_object"}`:                           `response_format:"json_object"`,

		`"previous_response_id":"r"`:           `held_history:"r"`,
		`"previous_response_id":null`:          ``,
		`"conversation":"c"`:                   `held_history:"c"`,
		`"conversation":{"id":"c"}`:            `held_history:"c"`,
		`"thread":{"previous_message_id":"m"}`: `held_history:"m"`,
		`"cachedContent":"cachedContents/1"`:   `held_history:"cachedContents/1"`,

		`"messages":[` + call + `,` + result + `]`:                                                    `pinned:true`,
		`"messages":[` + call + `,` + result + `,{"role":"user","content":"and?"}]`:                   `pinned:true`,
		`"messages":[` + call + `,` + result + `,{"role":"assistant","content":"x","tool_calls":[]}]`: ``,
		`"messages":[{"role":"assistant","content":[{"type":"thinking","signature":"s"}]}]`:           `pinned:true`,
		`"messages":[{"role":"assistant","content":[{"type":"thinking","signature":""}]}]`:            ``,
		`"messages":[{"role":"assistant","content":[{"type":"redacted_thinking","data":"d"}]}]`:       `pinned:true`,
		`"messages":[{"role":"assistant","thinking_blocks":[{"signature":"s"}]}]`:                     `pinned:true`,
		`"messages":[{"role":"assistant","extra_content":{"google":{"thought_signature":"s"}}}]`:      `pinned:true`,
		`"messages":[{"role":"assistant","audio":{"id":"a"}}]`:                                        `pinned:true uses:"audio"`,
		`"input":[{"type":"reasoning","encrypted_content":"e"},{"role":"assistant"}]`:                 `pinned:true`,
		`"input":[{"type":"reasoning","id":"rs_1","summary":[]}]`:                                     `pinned:true`,
		`"input":[{"type":"compaction","encrypted_content":"e"}]`:                                     `pinned:true`,
		`"input":[{"id":"msg_1"}]`: `pinned:true`,
		`"contents":[{"role":"model","parts":[{"text":"x","thoughtSignature":"s"}]}]`: `pinned:true`,
		`"container":"c"`: `pinned:true`,
	} {
		var wanted routerdv1.Traits
		if err := prototext.Unmarshal([]byte(want), &wanted); err != nil {
			t.Fatal(err)
		}
		got := parse(t, Chat, "{"+members+"}").Route(nil).GetTraits()
		if got.InputTokensHigh, got.Opening, got.FirstTurn, got.SessionInferred = 0, 0, false, false; !proto.Equal(got, &wanted) {
			t.Errorf("%s: got %v", members, got)
		}
	}
}

func TestOutputLimit(t *testing.T) {
	for members, want := range map[string]int32{
		`"max_tokens":100.0`: 100, `"max_tokens":"100"`: 100, `"max_tokens":-1`: 0, `"max_tokens":"NaN"`: 0, `"max_output_tokens":1e30`: maxCount,
		`"max_completion_tokens":70,"max_tokens":9`: 70, `"max_completion_tokens":null,"max_tokens":9`: 9, `"generationConfig":{"maxOutputTokens":8}`: 8,
	} {
		if got := parse(t, Chat, "{"+members+"}").Route(nil).GetMaxOutputTokens(); got != want {
			t.Errorf("%s: got %d", members, got)
		}
	}
}

func TestConversations(t *testing.T) {
	type request struct{ header, members string }
	const rules, hi, bye = `"messages":[{"role":"system","content":"Rules"},`, `{"role":"user","content":"Hé"}`, `{"role":"user","content":"Bye"}`
	const answer = `,{"role":"assistant","content":"Yes?"},`
	long := strings.Repeat("x", 200_000)
	seen := map[string]bool{}
	for _, same := range [][]request{
		{{"", rules + hi + `]`}, {"", rules + hi + answer + bye + `]`}, {"", rules + `{"role":"user","content":[{"type":"text","text":"H\u00e9","cache_control":{}}]}]`}},
		{{"", rules + bye + `]`}},
		{{"", rules + hi + `,` + bye + `]`}},
		{{"", `"messages":[` + hi + `]`}, {"", `"input":"Hé"`}},
		{{"", `"input":"` + long + `1` + long + `"`}},
		{{"", `"input":"` + long + `2` + long + `"`}},
		{{"", rules + hi + `],"user":"ann"`}},
		{{"", rules + hi + `],"metadata":{"user_id":"bob"}`}},
		{{"", `"input":"a","prompt_cache_key":"k"`}, {"", `"input":"b","prompt_cache_key":"k"`}},
		{{"", `"metadata":{"user_id":"{\"session_id\":\"s\"}"}`}, {"", `"metadata":{"user_id":"user_1_session_s"}`}, {"", `"metadata":{"session_id":"s"},"prompt_cache_key":"k"`}},
		{{"session_id", `"input":"a"`}, {"x-claude-code-session-id", `"prompt_cache_key":"k"`}, {"thread-id", `"previous_response_id":"r"`}},
		{{"x-claude-code-session-id x-claude-code-agent-id", `"input":"a"`}},
		{{"x-routerd-session-id session_id", `"input":"a"`}},
		{{"", `"input":"a","previous_response_id":"r"`}, {"", `"messages":[]`}}, // none
	} {
		var ids []string
		for _, r := range same {
			header := http.Header{}
			for name := range strings.FieldsSeq(r.header) {
				header.Set(name, "id")
			}
			ids = append(ids, parse(t, Chat, "{"+r.members+"}").Route(header).GetSessionId())
		}
		if len(slices.Compact(ids)) != 1 || seen[ids[0]] || len(ids[0]) > 16 {
			t.Errorf("%.200v: got %q", same, ids)
		}
		seen[ids[0]] = true
	}
	if !seen["id"] || !seen[""] {
		t.Errorf("routerd's own header must stand as it is, and a request without an opening has no conversation: %v", seen)
	}
	for members, want := range map[string]bool{rules + hi + `]`: true, rules + hi + answer + bye + `]`: false, `"input":"a","prompt_cache_key":"k"`: false} {
		if got := parse(t, Chat, "{"+members+"}").Route(nil).GetTraits().GetFirstTurn(); got != want {
			t.Errorf("%s: first turn is %v", members, got)
		}
	}
}

func TestSpacingAndEscapesMakeNoDifference(t *testing.T) {
	body := agentRequest(20_000)
	var decoded any
	if err := json.Unmarshal([]byte(body), &decoded); err != nil {
		t.Fatal(err)
	}
	indented, _ := json.MarshalIndent(decoded, "", "    ")
	other := strings.ReplaceAll(string(indented), "é", `\u00e9`)
	if a, b := parse(t, Messages, body).Route(nil), parse(t, Messages, other).Route(nil); !proto.Equal(a, b) {
		t.Errorf("got %v\nand %v", a, b)
	}
}

func TestALongTurnKeepsItsEnds(t *testing.T) {
	middle := strings.Repeat(`\u79cb秋\n`, 50_000)
	got := parse(t, Responses, `{"input":[{"role":"user","content":[{"text":"first"},{"text":"`+middle+`"},{"text":"last"}]}]}`).Route(nil).GetMessages()[0].GetContent()
	if strings.Trim(strings.TrimSuffix(strings.TrimPrefix(got, "first\n"), "\nlast"), "秋\n") != "" || !strings.HasSuffix(got, "last") || len(got) > 2*latestTurnBytes {
		t.Errorf("got %d bytes: %.30q", len(got), got)
	}
}
