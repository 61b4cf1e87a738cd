package transcript

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/llmapi"
)

func sse(events ...string) string { return "data: " + strings.Join(events, "\n\ndata: ") + "\n\n" }

const responsesBody = `{"status":"completed","error":null,"usage":{"output_tokens":7},"output":[
	{"type":"reasoning","summary":[{"type":"summary_text","text":"hm"}]},
	{"type":"message","content":[{"type":"output_text","text":"Let me look."}]},
	{"type":"function_call","name":"weather","arguments":"{\"city\":\"Oslo\"}"}]}`

// Each is the same answer.
var forms = []struct {
	name string
	api  llmapi.API
	body string
}{
	{"chat", llmapi.Chat, `{"model":"m","usage":{"output_tokens":7},"choices":[{"finish_reason":"tool_calls","message":{"content":"Let me look.",
		"reasoning_content":"hm","tool_calls":[{"id":"a","type":"function","function":{"name":"weather","arguments":"{\"city\":\"Oslo\"}"}}]}}]}`},
	{"chat stream", llmapi.Chat, ": keep-alive\n\n" + sse(
		`{"choices":[{"index":0,"delta":{"role":"assistant","content":"Let me "}}],"usage":null}`,
		`{"choices":[{"index":1,"delta":{"content":"another choice"}}]}`,
		`{"choices":[{"index":0,"delta":{"content":"look.","tool_calls":[{"index":0,"id":"a","function":{"name":"weather","arguments":"{\"city\":"}}]}}]}`,
		`{"choices":[{"index":0,"delta":{"tool_calls":[{"index":0,"function":{"arguments":"\"Oslo\"}"}}]},"finish_reason":"tool_calls"}]}`,
		`{"choices":[],"usage":{"output_tokens":7}}`, `[DONE]`)},
	{"responses", llmapi.Responses, responsesBody},
	{"responses stream", llmapi.Responses, sse(
		`{"type":"response.output_text.delta","delta":"Let me look."}`,
		`{"type":"response.completed","response":`+strings.ReplaceAll(responsesBody, "\n", "\ndata:")+`}`)},
	{"responses stream with an empty last event", llmapi.Responses, sse(
		`{"type":"response.output_text.delta","delta":"Let me look."}`,
		`{"type":"response.output_item.done","item":{"type":"function_call","name":"weather","arguments":"{\"city\":\"Oslo\"}"}}`,
		`{"type":"response.completed","response":{"output":[],"usage":{"output_tokens":7}}}`)},
	{"messages", llmapi.Messages, `{"usage":{"output_tokens":7},"stop_reason":"tool_use","content":[{"type":"thinking","thinking":"hm"},
		{"type":"text","text":"Let me look."},{"type":"tool_use","name":"weather","input":{"city":"Oslo"}}]}`},
	{"messages stream", llmapi.Messages, "event: message_start\n" + sse(
		`{"type":"message_start","message":{"usage":{"output_tokens":1}}}`,
		`{"type":"content_block_delta","index":0,"delta":{"type":"thinking_delta","thinking":"hm"}}`,
		`{"type":"content_block_delta","index":1,"delta":{"type":"text_delta","text":"Let me look."}}`,
		`{"type":"content_block_start","index":2,"content_block":{"type":"tool_use","name":"weather","input":{}}}`,
		`{"type":"content_block_delta","index":2,"delta":{"partial_json":"{\"city\":"}}`,
		`{"type":"content_block_delta","index":2,"delta":{"partial_json":"\"Oslo\"}"}}`,
		`{"type":"message_delta","delta":{"stop_reason":"tool_use"},"usage":{"output_tokens":7}}`, `{"type":"message_stop"}`)},
}

func TestEveryFormGivesTheSameAnswer(t *testing.T) {
	want := Answer{Text: "Let me look.", ToolCalls: []ToolCall{{Name: "weather", Arguments: `{"city":"Oslo"}`}}, Usage: `{"output_tokens":7}`}
	for _, form := range forms {
		for _, body := range []string{form.body, byteOrderMark + strings.ReplaceAll(form.body, "\n", "\r\n"), strings.TrimSpace(form.body)} {
			if got, err := ReadAnswer(form.api, body); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: got %+v, %v", form.name, got, err)
			}
		}
	}
}

func TestAnonymousAnswerReadsBack(t *testing.T) {
	for _, api := range []llmapi.API{llmapi.Chat, llmapi.Responses, llmapi.Messages} {
		for _, want := range []Answer{{}, {Text: "a <b>", Truncated: true}, {Text: "no", Refused: true}, {ToolCalls: []ToolCall{{Name: "f", Arguments: "{}"}}}} {
			if got, err := ReadAnswer(api, string(want.Anonymous(api))); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("API %d: got %+v, %v; want %+v", api, got, err, want)
			}
		}
	}
}

func TestParallelCallsThatShareAnIndexStayApart(t *testing.T) {
	got, err := ReadAnswer(llmapi.Chat, sse(
		`{"choices":[{"delta":{"tool_calls":[{"index":0,"id":"a","function":{"name":"f","arguments":"{}"}}]}}]}`,
		`{"choices":[{"delta":{"tool_calls":[{"index":0,"id":"b","function":{"name":"g","arguments":"{}"}}]}}]}`, `[DONE]`))
	if err != nil || got.String() != "[calls f with {}]\n[calls g with {}]" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWhatIsNoAnswer(t *testing.T) {
	for _, c := range []struct {
		api  llmapi.API
		body string
		want error
	}{
		{llmapi.Chat, "", errNoAnswer},
		{llmapi.Chat, "<html>", errNoAnswer},
		{llmapi.Chat, `{"choices":[]}`, errNoAnswer},
		{llmapi.Chat, `{"a":` + strings.Repeat("[", 1e6), errNoAnswer},
		{llmapi.Chat, responsesBody, errNoAnswer},
		{llmapi.Chat, `{"error":{"message":"x"}}`, errFailed},
		{llmapi.Chat, sse(`{"choices":[{"delta":{"content":"Half"}}]}`), errUnfinished},
		{llmapi.Responses, `{"status":"queued","output":[]}`, errUnfinished},
		{llmapi.Responses, sse(`{"type":"response.failed","response":{}}`), errFailed},
		{llmapi.Messages, sse(`{"type":"message_start"}`, `{"type":"error","error":{"type":"overloaded_error"}}`), errFailed},
		{llmapi.Messages, sse(`{"type":"message_start"}`), errUnfinished},
	} {
		if _, err := ReadAnswer(c.api, c.body); !errors.Is(err, c.want) {
			t.Errorf("%.60q: got %v, want %v", c.body, err, c.want)
		}
	}
}

func FuzzReadAnswer(f *testing.F) {
	for _, form := range forms {
		f.Add(uint8(form.api), form.body)
	}
	f.Fuzz(func(t *testing.T, n uint8, body string) {
		api := llmapi.API(1 + (n+2)%3)
		if answer, err := ReadAnswer(api, body); err == nil {
			if _, err := ReadAnswer(api, string(answer.Anonymous(api))); err != nil {
				t.Errorf("its anonymous form %v", err)
			}
		}
	})
}
