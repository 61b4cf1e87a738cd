package transcript

import (
	"reflect"
	"testing"

	"github.com/routerd/routerd/internal/llmapi"
)

func read(t *testing.T, api llmapi.API, body string) *Request {
	t.Helper()
	r, err := ReadRequest(api, body)
	if err != nil {
		t.Fatalf("%s: %v", body, err)
	}
	return r
}

func TestEveryAPIGivesTheSameRequest(t *testing.T) {
	for api, body := range map[llmapi.API]string{
		llmapi.Chat: `{"messages":[{"role":"system","content":"Be brief."},{"role":"user","content":"Weather?"},
			{"role":"assistant","content":null,"tool_calls":[{"type":"function","function":{"name":"w","arguments":"{}"}}]}],
			"tools":[{"type":"function","function":{"name":"w","description":"d","parameters":{"type":"object"}}}],
			"response_format":{"type":"json_schema","json_schema":{"schema":{"type":"array"}}},"max_completion_tokens":9}`,
		llmapi.Responses: `{"instructions":"Be brief.","input":[{"role":"user","content":[{"type":"input_text","text":"Weather?"}]},
			{"type":"reasoning"},{"type":"function_call","name":"w","arguments":"{}"}],
			"tools":[{"type":"function","name":"w","description":"d","parameters":{"type":"object"}}],
			"text":{"format":{"type":"json_schema","schema":{"type":"array"}}},"max_output_tokens":9}`,
		llmapi.Messages: `{"system":[{"type":"text","text":"Be brief."}],"messages":[{"role":"user","content":"Weather?"},
			{"role":"assistant","content":[{"type":"tool_use","name":"w","input":{}}]}],
			"tools":[{"name":"w","description":"d","input_schema":{"type":"object"}}],
			"output_config":{"format":{"type":"json_schema","schema":{"type":"array"}}},"max_tokens":9}`,
	} {
		r := read(t, api, body)
		got := []any{r.Turns(), r.Tools(), r.OutputSchema(), r.OutputLimit(), r.Repeatable()}
		want := []any{
			[]Turn{{"system", "Be brief."}, {"user", "Weather?"}, {"assistant", "[calls w with {}]"}},
			[]Tool{{"w", "d", `{"type":"object"}`}}, `{"type":"array"}`, 9, true,
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("API %d: got %v", api, got)
		}
	}
}

func TestRepeatable(t *testing.T) {
	for members, want := range map[string]bool{
		`"previous_response_id":null,"tools":[]`:                              true,
		`"tools":[{"type":"bash_20250124","name":"bash"}]`:                    true,
		`"tools":[{"type":"namespace","tools":[{"type":"function"}]}]`:        true,
		`"tools":[{"type":"shell","environment":{"type":"local"}}]`:           true,
		`"tools":[{"type":"shell","environment":{"type":"container_auto"}}]`:  false,
		`"tools":[{"type":"function"},{"type":"mcp"}]`:                        false,
		`"tools":[{"type":"function","type":"mcp"}]`:                          false,
		`"tools":[{"type":"namespace","tools":[{"type":"mcp"}]}]`:             false,
		`"tools":[{"type":"web_search_20250305","name":"web_search"}]`:        false,
		`"tools":[{"googleSearch":{}}]`:                                       false,
		`"web_search_options":{}`:                                             false,
		`"mcp_servers":[{}]`:                                                  false,
		`"previous_response_id":"resp_1"`:                                     false,
		`"conversation":{"id":"c"}`:                                           false,
		`"input":[{"type":"item_reference","id":"m"}]`:                        false,
		`"input":[{"role":"user","content":[{"type":"file","file_id":"f"}]}]`: false,
	} {
		if got := read(t, llmapi.Responses, `{"input":"hi",`+members+`}`).Repeatable(); got != want {
			t.Errorf("%s: got %v", members, got)
		}
	}
}

func TestRepeatKeepsOnlyWhatShapesAnAnswer(t *testing.T) {
	const extras = `"model":"a","model":"b","stream":true,"stream_options":{},"n":50,"background":true,"service_tier":"priority",
		"api_base":"elsewhere","api_key":"k","fallbacks":["dear"],"metadata":{},"user":"u","temperature":0.20}`
	for _, c := range []struct {
		api        llmapi.API
		body, want string
	}{
		{llmapi.Chat, `{"messages":[],`, `{"max_completion_tokens":99,"messages":[],"model":"m","temperature":0.20}`},
		{llmapi.Chat, `{"messages":[],"store":true,"max_tokens":5,`, `{"max_tokens":5,"messages":[],"model":"m","store":false,"temperature":0.20}`},
		{llmapi.Responses, `{"input":"<b>",`, `{"input":"<b>","max_output_tokens":99,"model":"m","store":false,"temperature":0.20}`},
		{llmapi.Messages, `{"messages":[],"max_tokens":5,`, `{"max_tokens":5,"messages":[],"model":"m","temperature":0.20}`},
	} {
		if got := string(read(t, c.api, c.body+extras).Repeat("m", 99)); got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}

func TestWhatIsNoRequest(t *testing.T) {
	for _, body := range []string{"", "null", "[]", `{"input":"of another API"}`, `{"messages":[]} x`} {
		if _, err := ReadRequest(llmapi.Chat, body); err == nil {
			t.Errorf("%q was read", body)
		}
	}
}
