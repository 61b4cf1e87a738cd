package usage_test

import (
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/usage"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

var shapes = []struct{ name, json, want string }{
	{"chat", `{"prompt_tokens":100,"completion_tokens":50,"total_tokens":150,
		"prompt_tokens_details":{"cached_tokens":40,"cache_write_tokens":30,"audio_tokens":10,"image_tokens":5},
		"completion_tokens_details":{"reasoning_tokens":20,"audio_tokens":7,"rejected_prediction_tokens":3}}`,
		`input_tokens:100 output_tokens:50 cached_input_tokens:40 cache_write_tokens:30 audio_input_tokens:10 image_input_tokens:5 reasoning_tokens:20 audio_output_tokens:7`},
	{"nulls, floats and strings", `{"prompt_tokens":100.0,"completion_tokens":"5","total_tokens":null,"prompt_tokens_details":null}`, `input_tokens:100 output_tokens:5`},
	{"a response with its tier", `{"service_tier":"flex","usage":{"prompt_tokens":1,"completion_tokens":2}}`, `input_tokens:1 output_tokens:2 service_tier:"flex"`},
	{"responses", `{"input_tokens":100,"output_tokens":50,"total_tokens":150,"output_tokens_details":{"reasoning_tokens":20},
		"input_tokens_details":{"cached_tokens":40,"cache_write_tokens":30,"cache_write_tokens_details":{"ttl_30m_tokens":10,"ttl_12h_tokens":20}}}`,
		`input_tokens:100 output_tokens:50 cached_input_tokens:40 cache_write_tokens:30 cache_write_1h_tokens:20 reasoning_tokens:20`},
	{"cached audio", `{"input_tokens":100,"output_tokens":1,"input_token_details":{"cached_tokens":40,"audio_tokens":50,"cached_tokens_details":{"audio_tokens":30}}}`,
		`input_tokens:100 output_tokens:1 cached_input_tokens:40 cached_audio_tokens:30 audio_input_tokens:20`},
	{"deepseek", `{"prompt_tokens":100,"completion_tokens":5,"total_tokens":105,"prompt_cache_hit_tokens":64,"prompt_cache_miss_tokens":36}`, `input_tokens:100 output_tokens:5 cached_input_tokens:64`},
	{"moonshot", `{"prompt_tokens":100,"completion_tokens":5,"cached_tokens":64}`, `input_tokens:100 output_tokens:5 cached_input_tokens:64`},
	{"xai leaves reasoning out", `{"prompt_tokens":100,"completion_tokens":50,"total_tokens":180,"prompt_tokens_details":{"cached_tokens":30},
		"completion_tokens_details":{"reasoning_tokens":30},"server_side_tool_usage_details":{"web_search_calls":2}}`,
		`input_tokens:100 output_tokens:80 cached_input_tokens:30 reasoning_tokens:30 web_searches:2`},
	{"thoughts only in the total", `{"prompt_tokens":10,"completion_tokens":5,"total_tokens":915}`, `input_tokens:10 output_tokens:905 reasoning_tokens:900`},
	{"perplexity", `{"prompt_tokens":33,"completion_tokens":100,"total_tokens":133,"reasoning_tokens":5000,"num_search_queries":21}`,
		`input_tokens:33 output_tokens:5100 reasoning_tokens:5000 web_searches:21`},
	{"cache beside the prompt, by the total", `{"prompt_tokens":100,"completion_tokens":5,"total_tokens":165,"cache_read_input_tokens":60}`, `input_tokens:160 output_tokens:5 cached_input_tokens:60`},
	{"cache beside the prompt, by its size", `{"prompt_tokens":10,"completion_tokens":5,"total_tokens":15,"cache_creation_input_tokens":60}`, `input_tokens:70 output_tokens:5 cache_write_tokens:60`},
	{"anthropic", `{"input_tokens":10,"output_tokens":50,"cache_read_input_tokens":40,"cache_creation_input_tokens":30,
		"cache_creation":{"ephemeral_5m_input_tokens":10,"ephemeral_1h_input_tokens":20},"output_tokens_details":{"thinking_tokens":9},
		"server_tool_use":{"web_search_requests":3,"web_fetch_requests":1},"service_tier":"standard","speed":"fast","inference_geo":"US"}`,
		`input_tokens:80 output_tokens:50 cached_input_tokens:40 cache_write_tokens:30 cache_write_1h_tokens:20 reasoning_tokens:9 web_searches:3 service_tier:"standard" speed:"fast" region:"us"`},
	{"a compaction", `{"input_tokens":23000,"output_tokens":1000,"iterations":[
		{"type":"compaction","input_tokens":180000,"output_tokens":3500},{"type":"message","input_tokens":23000,"output_tokens":1000}]}`,
		`input_tokens:203000 output_tokens:4500 steps{input_tokens:180000 output_tokens:3500} steps{input_tokens:23000 output_tokens:1000}`},
	{"an advisor alone in the list", `{"input_tokens":20,"output_tokens":10,"iterations":[{"type":"advisor_message","model":"big","input_tokens":5,"output_tokens":7,"cache_read_input_tokens":1}]}`,
		`input_tokens:26 output_tokens:17 cached_input_tokens:1 steps{input_tokens:6 output_tokens:7 cached_input_tokens:1 model:"big"}`},
	{"a fallback after a declined attempt", `{"input_tokens":20,"output_tokens":10,"iterations":[
		{"type":"message","model":"a","input_tokens":20,"output_tokens":2},{"type":"fallback_message","model":"b","input_tokens":20,"output_tokens":10}]}`,
		`input_tokens:40 output_tokens:12 steps{input_tokens:20 output_tokens:2} steps{input_tokens:20 output_tokens:10 model:"b"}`},
	{"one iteration", `{"input_tokens":20,"output_tokens":10,"iterations":[{"type":"message","input_tokens":20,"output_tokens":10}]}`, `input_tokens:20 output_tokens:10`},
	{"bedrock", `{"inputTokens":10,"outputTokens":5,"totalTokens":85,"cacheReadInputTokens":40,"cacheWriteInputTokens":30,"cacheDetails":[{"ttl":"1h","inputTokens":30}]}`,
		`input_tokens:80 output_tokens:5 cached_input_tokens:40 cache_write_tokens:30 cache_write_1h_tokens:30`},
	{"gemini", `{"promptTokenCount":100,"candidatesTokenCount":50,"thoughtsTokenCount":20,"toolUsePromptTokenCount":8,"totalTokenCount":178,"cachedContentTokenCount":40,
		"promptTokensDetails":[{"modality":"TEXT","tokenCount":70},{"modality":"AUDIO","tokenCount":30}],"cacheTokensDetails":[{"modality":"AUDIO","tokenCount":10}],
		"candidatesTokensDetails":[{"modality":"IMAGE","tokenCount":45}],"trafficType":"ON_DEMAND_PRIORITY"}`,
		`input_tokens:108 output_tokens:70 cached_input_tokens:40 cached_audio_tokens:10 audio_input_tokens:20 reasoning_tokens:20 image_output_tokens:45 service_tier:"priority"`},
	{"gemini's SDK, thoughts within candidates", `{"prompt_token_count":10,"candidates_token_count":50,"thoughts_token_count":20,"total_token_count":60}`, `input_tokens:10 output_tokens:50 reasoning_tokens:20`},
	{"litellm over anthropic", `{"prompt_tokens":80,"completion_tokens":5,"total_tokens":85,"cache_read_input_tokens":40,"cache_creation_input_tokens":30,
		"prompt_tokens_details":{"cached_tokens":40,"text_tokens":10,"cache_creation_tokens":30,"cache_creation_token_details":{"ephemeral_5m_input_tokens":10,"ephemeral_1h_input_tokens":20}}}`,
		`input_tokens:80 output_tokens:5 cached_input_tokens:40 cache_write_tokens:30 cache_write_1h_tokens:20`},
	{"litellm has summed the iterations", `{"prompt_tokens":30,"completion_tokens":3,"total_tokens":33,"iterations":[
		{"type":"compaction","input_tokens":20,"output_tokens":2},{"type":"message","input_tokens":10,"output_tokens":1}]}`,
		`input_tokens:30 output_tokens:3 steps{input_tokens:20 output_tokens:2} steps{input_tokens:10 output_tokens:1}`},
	{"litellm over a grounded gemini", `{"prompt_tokens":10,"completion_tokens":5,"total_tokens":515,"prompt_tokens_details":{"tool_use_tokens":500,"web_search_requests":2}}`, `input_tokens:10 output_tokens:5 web_searches:2`},
}

func parse(t *testing.T, text string) *routerdv1.Usage {
	t.Helper()
	u := &routerdv1.Usage{}
	if err := prototext.Unmarshal([]byte(text), u); err != nil {
		t.Fatal(err)
	}
	return u
}

func TestRead(t *testing.T) {
	for _, c := range shapes {
		if got, err := usage.Read([]byte(c.json)); err != nil || !proto.Equal(got, parse(t, c.want)) {
			t.Errorf("%s: got %v, %v\nwant %s", c.name, got, err, c.want)
		}
	}
}

func TestManyIterationsAreAllCounted(t *testing.T) {
	turns := strings.Repeat(`,{"type":"message","input_tokens":10,"output_tokens":1}`, 30)
	u, err := usage.Read([]byte(`{"input_tokens":300,"output_tokens":30,"iterations":[{"type":"compaction","input_tokens":99,"output_tokens":9}` + turns + `]}`))
	if err != nil || u.InputTokens != 399 || u.OutputTokens != 39 || len(u.Steps) != 8 || usage.Rest(u).InputTokens != 230 {
		t.Errorf("got %v, %v", u, err)
	}
}

func TestReadRefuses(t *testing.T) {
	for json, want := range map[string]string{
		`{"prompt_tokens":`:         "not valid JSON",
		`{}`:                        "no token counts",
		`[1]`:                       "no token counts",
		`{"usage":null}`:            "no token counts",
		`{"prompt_tokens":-1}`:      "prompt_tokens: must be a number",
		`{"output_tokens":1e12}`:    "output_tokens: must be a number",
		`{"promptTokenCount":"so"}`: "promptTokenCount: must be a number",
	} {
		if _, err := usage.Read([]byte(json)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", json, err, want)
		}
	}
}

func TestCheckRefuses(t *testing.T) {
	for text, want := range map[string]string{
		`web_searches:-1`:                                            "web_searches: must not be negative",
		`input_tokens:1 cached_input_tokens:2`:                       "cached_input_tokens",
		`input_tokens:3 cached_input_tokens:2 cache_write_tokens:2`:  "input_tokens: is less",
		`input_tokens:3 cache_write_1h_tokens:2`:                     "cache_write_1h_tokens",
		`input_tokens:3 cached_audio_tokens:2`:                       "cached_audio_tokens",
		`output_tokens:3 reasoning_tokens:4`:                         "output_tokens: is less",
		`input_tokens:3 steps{input_tokens:2} steps{input_tokens:2}`: "steps: add up",
		`input_tokens:3 steps{input_tokens:2 steps{input_tokens:1}}`: "steps[0]",
		`input_tokens:3 region:"` + strings.Repeat("x", 65) + `"`:    "64 bytes",
	} {
		if err := usage.Check(parse(t, text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

// Whatever counts a provider gives, they are made to agree, and never refused for disagreeing.
func FuzzRead(f *testing.F) {
	for _, c := range shapes {
		f.Add([]byte(c.json))
	}
	f.Fuzz(func(t *testing.T, json []byte) {
		if u, err := usage.Read(json); u != nil && err != nil {
			t.Errorf("%s: %v", json, err)
		}
	})
}
