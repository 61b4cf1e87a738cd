package llmapi

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/tokens"
	"github.com/routerd/routerd/internal/usage"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	unfinished  = routerdv1.Outcome_OUTCOME_UNSPECIFIED
	served      = routerdv1.Outcome_OUTCOME_OK
	failed      = routerdv1.Outcome_OUTCOME_ERROR
	rateLimited = routerdv1.Outcome_OUTCOME_RATE_LIMITED
	rejected    = routerdv1.Outcome_OUTCOME_REJECTED
	cancelled   = routerdv1.Outcome_OUTCOME_CANCELLED
	timedOut    = routerdv1.Outcome_OUTCOME_TIMEOUT
)

const (
	chatUsage      = `"usage": {"prompt_tokens": 120, "prompt_tokens_details": {"cached_tokens": 20}, "completion_tokens": 30}`
	responsesUsage = `"usage":{"input_tokens":120,"input_tokens_details":{"cached_tokens":20},"output_tokens":30}`
	messagesUsage  = `"usage":{"input_tokens":100,"cache_read_input_tokens":20,"output_tokens":1}`
	geminiUsage    = `"usageMetadata":{"promptTokenCount":120,"cachedContentTokenCount":20,"candidatesTokenCount":30}`
	decoy          = `"]}\\\"usage\":{\"prompt_tokens\":1}\\"`

	counted = `input_tokens:120 cached_input_tokens:20 output_tokens:30 `
	// WORDS stands for a text of this many estimated tokens, which spans several of the outline's pieces.
	guessed = `estimated:true output_tokens:TOKENS `
	nothing = `estimated:true`
)

var words = strings.Repeat("The caf\u00e9 \"opens\" at 9.\n", 100)

func events(data ...string) string { return "data: " + strings.Join(data, "\n\ndata: ") + "\n\n" }

var replies = []struct {
	name    string
	api     API
	body    string
	outcome routerdv1.Outcome
	usage   string
	id      string
}{
	{"chat", Chat, "\uFEFF{\n" + chatUsage + `,"id":"c","choices":[{"content":` + decoy + `,"usage":{"prompt_tokens":2}}],"x":` + decoy + "}\n", served, counted, "c"},
	{"chat at another tier", Chat, `{` + chatUsage + `,"service_tier":"flex"}`, served, counted + `service_tier:"flex"`, ""},
	{"chat without usage", Chat, `{"choices":[{"message":{"content":WORDS}}]}`, served, guessed, ""},
	{"chat with zeros", Chat, `{"choices":[{"message":{"content":WORDS}}],"usage":{"prompt_tokens":0,"completion_tokens":0}}`, served, guessed, ""},
	{"chat with an error", Chat, `{"error":{"message":"` + strings.Repeat("Sorry. ", 50) + `Your credit balance is too low","type":"invalid_request_error"}}`, failed, nothing, ""},
	{"chat stream", Chat, ": ping {\n\n" + events(`{"id":"c","choices":[{}],"usage":null}`, "{\"choices\":[],\ndata:"+chatUsage+"}", "[DONE]"), served, counted, "c"},
	{"chat stream from Groq", Chat, events(`{"choices":[{"finish_reason":"stop"}],"x_groq":{` + chatUsage + `}}`), served, counted, ""},
	{"chat stream without usage", Chat, events(`{"choices":[{"delta":{"tool_calls":[{"function":{"arguments":WORDS}}]}}]}`) + "data: [DONE]", served, guessed, ""},
	{"chat stream cut short", Chat, events(`{"choices":[{"delta":{"content":WORDS},"finish_reason":null}]}`) + `data: {"cho`, unfinished, guessed, ""},
	{"chat stream with an error", Chat, events(`{"error":{"type":"server_error"}}`, "[DONE]"), failed, nothing, ""},
	{"chat stream that finishes in error", Chat, events(`{"choices":[{"finish_reason":"error"}]}`, "[DONE]"), failed, nothing, ""},

	{"responses", Responses, `{"id":"r","status":"completed","error":null,"text":{"format":{"a":[` + strings.Repeat(`"é",`, 20_000) + `1]}},` + responsesUsage + `}`, served, counted, "r"},
	{"responses in the background", Responses, `{"id":"r","status":"queued","usage":null}`, unfinished, nothing, "r"},
	{"responses cancelled", Responses, `{"status":"cancelled",` + responsesUsage + `}`, cancelled, counted, ""},
	{"responses stream with searches", Responses, "event: response.created\n" + events(
		`{"type":"response.created","response":{"id":"r","status":"in_progress","usage":null}}`,
		`{"type":"response.output_item.done","item":{"type":"web_search_call","status":"failed"}}`,
		`{"type":"response.incomplete","response":{"output":[{"type":"web_search_call"},{"type":"web_search_call"}],`+responsesUsage+"}}"), served, counted + `web_searches:2`, "r"},
	{"responses stream cut short", Responses, events(`{"type":"response.output_text.delta","delta":WORDS}`, `{"type":"response.output_text.done","text":WORDS}`), unfinished, guessed, ""},
	{"responses stream that fails", Responses, events(`{"type":"response.failed","response":{"error":{"code":"rate_limit_exceeded"}}}`), rateLimited, nothing, ""},
	{"responses stream with a bad image", Responses, events(`{"type":"response.failed","response":{"error":{"code":"image_too_large"}}}`), rejected, nothing, ""},
	{"responses stream that is refused", Responses, events(`{"type":"error","code":"invalid_prompt"}`), rejected, nothing, ""},

	{"messages with a compaction", Messages, `{"id":"m","usage":{"input_tokens":23,"output_tokens":1,"iterations":[` +
		`{"type":"compaction","input_tokens":180,"output_tokens":3},{"type":"message","input_tokens":23,"output_tokens":1}]}}`,
		served, `input_tokens:203 output_tokens:4 steps{input_tokens:180 output_tokens:3} steps{input_tokens:23 output_tokens:1}`, "m"},
	{"messages stream", Messages, events(
		`{"type":"message_start","message":{"id":"m","usage":{"input_tokens":90,"cache_creation":{"ephemeral_1h_input_tokens":10},"cache_read_input_tokens":20}}}`,
		`{"type":"message_delta","usage":{"output_tokens":12}}`,
		`{"type":"message_delta","usage":{"input_tokens":null,"cache_read_input_tokens":0,"output_tokens":30}}`,
		`{"type":"message_stop"}`), served, counted + `cache_write_tokens:10 cache_write_1h_tokens:10`, "m"},
	{"messages stream cut short", Messages, events(`{"type":"message_start","message":{"stop_reason":null,`+messagesUsage+`}}`, `{"delta":{"thinking":WORDS}}`),
		unfinished, guessed + `input_tokens:120 cached_input_tokens:20`, ""},
	{"messages stream that is overloaded", Messages, "event: error\n" + events(`{"type":"error","error":{"type":"overloaded_error"}}`), failed, nothing, ""},

	{"gemini", Gemini, `{"responseId":"g","candidates":[{"groundingMetadata":{"webSearchQueries":["a"]}}],"usageMetadata":{"promptTokenCount":9,` +
		`"candidatesTokenCount":2,"thoughtsTokenCount":5,"promptTokensDetails":[{"modality":"AUDIO","tokenCount":4}]}}`,
		served, `input_tokens:9 audio_input_tokens:4 output_tokens:7 reasoning_tokens:5 web_searches:1`, "g"},
	{"gemini stream", Gemini, events(`{"usageMetadata":{"promptTokenCount":1}}`, `{"candidates":[{"finishReason":"STOP"}],`+geminiUsage+`}`), served, counted, ""},
	{"gemini list", Gemini, "[{\"usageMetadata\":{\"promptTokenCount\":1}}\n,\n" + `{"candidates":[{"finishReason":"STOP"}],` + geminiUsage + `}]`, served, counted, ""},
	{"gemini list cut short", Gemini, `[{"candidates":[{"content":{"parts":[{"text":WORDS}]}}],"usageMetadata":{"promptTokenCount":9}},`, unfinished, guessed + `input_tokens:9`, ""},

	{"not JSON", Chat, "<html>", unfinished, nothing, ""},
	{"empty", Chat, "", unfinished, nothing, ""},
}

func encodedAs(encoding string) http.Header { return http.Header{"Content-Encoding": {encoding}} }

func compress(encoding, text string) []byte {
	var out bytes.Buffer
	var w io.WriteCloser
	switch encoding {
	case "gzip":
		w = gzip.NewWriter(&out)
	case "deflate":
		w = zlib.NewWriter(&out)
	case "br":
		w = brotli.NewWriterLevel(&out, 1)
	case "zstd":
		w, _ = zstd.NewWriter(&out, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<16))
	default:
		return []byte(text)
	}
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.Bytes()
}

var encodings = []string{"", "gzip", "deflate", "br", "zstd"}

func TestReadResponse(t *testing.T) {
	likely, _ := tokens.Estimate(words)
	for _, c := range replies {
		t.Run(c.name, func(t *testing.T) {
			var want routerdv1.Usage
			if err := prototext.Unmarshal([]byte(strings.ReplaceAll(c.usage, "TOKENS", strconv.Itoa(likely))), &want); err != nil {
				t.Fatal(err)
			}
			check := func(encoding, lineEnd string) {
				plain := strings.NewReplacer("\n", lineEnd, "WORDS", strconv.QuoteToASCII(words)).Replace(c.body)
				var id string
				var copied strings.Builder
				body := iotest.OneByteReader(bytes.NewReader(compress(encoding, plain)))
				got, err := ReadResponse(c.api, encodedAs(encoding), body, Watcher{OnID: func(seen string) { id = seen }, Copy: &copied})
				if err != nil || got.Outcome != c.outcome || !proto.Equal(got.Usage, &want) || id != c.id || got.ID != id || copied.String() != plain {
					t.Errorf("encoding %q, line end %q: got %v, error %v", encoding, lineEnd, got, err)
				}
			}
			for _, encoding := range encodings {
				check(encoding, "\n")
			}
			check("", "\r\n")
			check("", "\r")
		})
	}
}

func TestTheFirstTokenIsNotTheFirstEvent(t *testing.T) {
	for api, stream := range map[API][2]string{
		Chat:      {`{"choices":[{"delta":{"role":"assistant","content":""}}]}`, `{"choices":[{"delta":{"content":"Hi"}}]}`},
		Responses: {`{"type":"response.created","response":{"instructions":[{"content":"x"}]}}`, `{"type":"response.output_text.delta","delta":"Hi"}`},
		Messages:  {`{"type":"content_block_start","content_block":{"text":""}}`, `{"delta":{"partial_json":"{"}}`},
		Gemini:    {`{"candidates":[]}`, `{"candidates":[{"content":{"parts":[{"text":"Hi"}]}}]}`},
	} {
		body := strings.NewReader(events(stream[0], stream[1], stream[1]))
		var left []int
		_, err := ReadResponse(api, nil, iotest.OneByteReader(body), Watcher{OnFirstToken: func() { left = append(left, body.Len()) }})
		if err != nil || !slices.Equal(left, []int{len(events(stream[1]))}) {
			t.Errorf("%v: called with %v bytes left, error %v", api, left, err)
		}
	}
}

func TestWhatWasReadSurvivesABrokenBody(t *testing.T) {
	broken := errors.New("broken")
	body := io.MultiReader(strings.NewReader(events("{"+chatUsage+"}", "[DONE]")), iotest.ErrReader(broken))
	got, err := ReadResponse(Chat, nil, body, Watcher{})
	if !errors.Is(err, broken) || got.Outcome != served || got.Usage.GetOutputTokens() != 30 {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := ReadResponse(Chat, encodedAs("lzma"), body, Watcher{}); err == nil || !strings.Contains(err.Error(), "lzma") {
		t.Errorf("an unknown encoding gave %v", err)
	}
}

func TestOnlyTheUsageEventIsHidden(t *testing.T) {
	before := ": ping\n\n" + events(`{"choices":[],"prompt_filter_results":[],"usage":null}`, `{"choices":[{"delta":{"content":"_tokens"}}],`+chatUsage+`}`,
		`{"choices":[{"delta":{},"finish_reason":"stop"}],`+chatUsage+`}`)
	extra := events(`{"choices":[],`+chatUsage+`}`, `{"choices":[{"delta":{"content":null},"finish_reason":null}],`+chatUsage+`}`)
	for _, lineEnd := range []string{"\n", "\r\n"} {
		stream, want := strings.ReplaceAll(before+extra+"data: [DONE]", "\n", lineEnd), strings.ReplaceAll(before+"data: [DONE]", "\n", lineEnd)
		for size := 1; size <= len(stream); size++ {
			var hider UsageHider
			var got []byte
			for chunk := range slices.Chunk([]byte(stream), size) {
				got = append(got, hider.Filter(chunk, false)...)
			}
			if got = append(got, hider.Filter(nil, true)...); string(got) != want {
				t.Fatalf("in chunks of %d: got %s", size, got)
			}
		}
	}
	if got := new(UsageHider).Filter(make([]byte, maxHeldBytes+1), false); len(got) <= maxHeldBytes {
		t.Error("a long event was held back")
	}
}

func TestAnOutlineIsBounded(t *testing.T) {
	for _, filler := range []string{`"`, `{`, `[`, `1`, `"a":1,`, `"\\`} {
		var o outline
		for _, c := range []byte(strings.Repeat(filler, 3*maxOutlineBytes)) {
			o.add(c)
		}
		if len(o.json) > maxOutlineBytes || len(o.piece) > 2*pieceBytes {
			t.Errorf("%s: kept %d bytes", filler, len(o.json))
		}
	}
}

// FuzzResponse checks that whatever a provider sends, the usage is one that the router accepts.
func FuzzResponse(f *testing.F) {
	for i, c := range replies {
		if len(c.body) < 1000 {
			f.Add(uint8(c.api-1), uint8(i), compress(encodings[i%len(encodings)], c.body))
		}
	}
	f.Fuzz(func(t *testing.T, api, encoding uint8, body []byte) {
		got, _ := ReadResponse(API(api%4+1), encodedAs(encodings[int(encoding)%len(encodings)]), bytes.NewReader(body), Watcher{})
		if got.Usage != nil && usage.Check(got.Usage) != nil {
			t.Errorf("got %v", got.Usage)
		}
	})
}

// FuzzOutline checks that a document's outline is a document with the same usage.
func FuzzOutline(f *testing.F) {
	f.Add([]byte(`{"a": [1, {"usage": "]"}], "usage": {"d": "x \" [ y\\", "e": [[1]]}, "f": -1e3}`))
	f.Fuzz(func(t *testing.T, document []byte) {
		var o outline
		for _, c := range document {
			o.add(c)
		}
		var want, got map[string]any
		if len(document) > pieceBytes || bytes.Contains(document, []byte(`\u`)) || json.Unmarshal(document, &want) != nil {
			return
		}
		if err := json.Unmarshal(o.json, &got); err != nil || len(got) != len(want) || !reflect.DeepEqual(got["usage"], want["usage"]) {
			t.Errorf("outline %q: %v", o.json, err)
		}
	})
}

// BenchmarkResponseMemory reports what reading 16 MB allocates, as a multiple of reading 16 KB.
func BenchmarkResponseMemory(b *testing.B) {
	allocated := func(size int) float64 {
		body := strings.NewReader(`{"choices":[{"content":"` + strings.Repeat("a", size) + `"}],` + chatUsage + `}`)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if got, err := ReadResponse(Chat, nil, body, Watcher{}); err != nil || got.Usage.GetOutputTokens() != 30 {
			b.Fatalf("got %v, %v", got, err)
		}
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	for b.Loop() {
		b.ReportMetric(allocated(16<<20)/allocated(16<<10), "large/small")
	}
}
