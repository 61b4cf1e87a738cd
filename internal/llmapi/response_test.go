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
	"strings"
	"testing"
	"testing/iotest"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
	"google.golang.org/protobuf/proto"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	unfinished  = routerdv1.Outcome_OUTCOME_UNSPECIFIED
	served      = routerdv1.Outcome_OUTCOME_OK
	failed      = routerdv1.Outcome_OUTCOME_ERROR
	rateLimited = routerdv1.Outcome_OUTCOME_RATE_LIMITED
	rejected    = routerdv1.Outcome_OUTCOME_REJECTED
	timedOut    = routerdv1.Outcome_OUTCOME_TIMEOUT
)

var usage = &routerdv1.Usage{InputTokens: 120, CachedInputTokens: 20, OutputTokens: 30}

const (
	chatUsage      = `"usage": {"prompt_tokens": 120, "prompt_tokens_details": {"cached_tokens": 20}, "completion_tokens": 30}`
	responsesUsage = `"usage":{"input_tokens":120,"input_tokens_details":{"cached_tokens":20},"output_tokens":30}`
	messagesInput  = `"input_tokens":90,"cache_creation_input_tokens":10,"cache_read_input_tokens":20`
	decoy          = `"]}\\\"usage\":{\"prompt_tokens\":1}\\"`
)

var replies = []struct {
	name   string
	api    API
	stream bool
	body   string
	want   Result
	stored string
}{
	{"chat", Chat, false, "{\n" + chatUsage + `,"choices":[{"content":` + decoy + `,"usage":{"prompt_tokens":2}}],"x":` + decoy + "}\n", Result{usage, served}, ""},
	{"chat stream", Chat, true, ": ping\n\ndata: {\"choices\":[{}],\"usage\":null}\n\ndata:{\"choices\":[],\ndata: " + chatUsage + "}\n\ndata: [DONE]\n\n", Result{usage, served}, ""},
	{"chat stream without usage", Chat, true, "data: {\"choices\":[{}]}\n\ndata: [DONE]", Result{nil, served}, ""},
	{"chat stream cut short", Chat, true, "data: {\"choices\":[{}]}\n\ndata: {\"cho", Result{nil, unfinished}, ""},
	{"chat stream with an error", Chat, true, "data: {\"error\":{\"type\":\"server_error\"}}\n\ndata: [DONE]\n\n", Result{nil, failed}, ""},
	{"responses", Responses, false, `{"id":"r1","object":"response","error":null,"instructions":"` + strings.Repeat(`\"é`, 50_000) + `",` + responsesUsage + `}`, Result{usage, served}, "r1"},
	{"responses stream", Responses, true, "event: response.created\ndata: " + `{"type":"response.created","response":{"id":"r2","object":"response","usage":null}}` +
		"\n\ndata: " + `{"type":"response.incomplete","response":{"output":[[]],` + responsesUsage + "}}\n\n", Result{usage, served}, "r2"},
	{"responses stream that fails", Responses, true, `data: {"type":"response.failed","response":{"error":{"code":"rate_limit_exceeded"}}}` + "\n\n", Result{nil, rateLimited}, ""},
	{"responses stream that is refused", Responses, true, `data: {"type":"error","code":"invalid_prompt"}` + "\n\n", Result{nil, rejected}, ""},
	{"messages", Messages, false, `{"type":"message","usage":{` + messagesInput + `,"output_tokens":30}}`, Result{usage, served}, ""},
	{"messages stream", Messages, true, `data: {"type":"message_start","message":{"usage":{` + messagesInput + `,"output_tokens":1}}}` +
		"\n\ndata: " + `{"type":"message_delta","usage":{"output_tokens":12}}` +
		"\n\ndata: " + `{"type":"message_delta","usage":{"input_tokens":null,"output_tokens":30}}` +
		"\n\ndata: " + `{"type":"message_stop"}` + "\n\n", Result{usage, served}, ""},
	{"messages stream that is overloaded", Messages, true, "event: error\ndata: " + `{"type":"error","error":{"type":"overloaded_error"}}` + "\n\n", Result{nil, failed}, ""},
	{"not JSON", Chat, false, "<html>", Result{nil, unfinished}, ""},
}

func headerFor(stream bool, encoding string) http.Header {
	header := http.Header{"Content-Type": {"application/json"}, "Content-Encoding": {encoding}}
	if stream {
		header.Set("Content-Type", "text/event-stream; charset=utf-8")
	}
	return header
}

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
	for _, c := range replies {
		t.Run(c.name, func(t *testing.T) {
			check := func(encoding, lineEnd string) {
				body := compress(encoding, strings.ReplaceAll(c.body, "\n", lineEnd))
				var stored string
				got, err := ReadResponse(c.api, headerFor(c.stream, encoding), iotest.OneByteReader(bytes.NewReader(body)), func(id string) { stored = id })
				if err != nil || got.Outcome != c.want.Outcome || !proto.Equal(got.Usage, c.want.Usage) || stored != c.stored {
					t.Errorf("encoding %q, line end %q: got %v, stored %q, error %v", encoding, lineEnd, got, stored, err)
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

func TestWhatWasReadSurvivesABrokenBody(t *testing.T) {
	broken := errors.New("broken")
	body := io.MultiReader(strings.NewReader("data: {"+chatUsage+"}\n\ndata: [DONE]\n\n"), iotest.ErrReader(broken))
	got, err := ReadResponse(Chat, headerFor(true, ""), body, nil)
	if !errors.Is(err, broken) || got.Outcome != served || !proto.Equal(got.Usage, usage) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := ReadResponse(Chat, headerFor(false, "lzma"), body, nil); err == nil || !strings.Contains(err.Error(), "lzma") {
		t.Errorf("an unknown encoding gave %v", err)
	}
}

func TestAnOutlineIsBounded(t *testing.T) {
	for _, filler := range []string{`"`, `{`, `[`, `1`, `"a":1,`, `"\\`} {
		var o outline
		for _, c := range []byte(strings.Repeat(filler, 3*maxOutlineBytes)) {
			o.add(c)
		}
		if len(o.json) > maxOutlineBytes {
			t.Errorf("%s: kept %d bytes", filler, len(o.json))
		}
	}
}

// FuzzResponse checks that whatever a provider sends, the usage is one that the router accepts.
func FuzzResponse(f *testing.F) {
	for i, c := range replies {
		if len(c.body) < 1000 {
			f.Add(uint8(c.api-1), c.stream, uint8(i), compress(encodings[i%len(encodings)], c.body))
		}
	}
	f.Fuzz(func(t *testing.T, api uint8, stream bool, encoding uint8, body []byte) {
		header := headerFor(stream, encodings[int(encoding)%len(encodings)])
		got, _ := ReadResponse(API(api%3+1), header, bytes.NewReader(body), func(string) {})
		if u := got.Usage; u.GetOutputTokens() < 0 || u.GetCachedInputTokens() < 0 || u.GetCachedInputTokens() > u.GetInputTokens() {
			t.Errorf("got %v", u)
		}
	})
}

// FuzzOutline compares a document's outline with the decoded document, its arrays emptied.
func FuzzOutline(f *testing.F) {
	f.Add([]byte(`{"a": [1, {"b": "]"}], "c": {"d": "x \" [ y\\", "e": [[]]}, "f": -1e3}`))
	var emptied func(any) any
	emptied = func(value any) any {
		switch value := value.(type) {
		case []any:
			return []any{}
		case map[string]any:
			for key, member := range value {
				value[key] = emptied(member)
			}
		}
		return value
	}
	f.Fuzz(func(t *testing.T, document []byte) {
		var o outline
		for _, c := range document {
			o.add(c)
		}
		var want, got any
		if len(document) > maxOutlineString || json.Unmarshal(document, &want) != nil {
			return
		}
		if err := json.Unmarshal(o.json, &got); err != nil || !reflect.DeepEqual(got, emptied(want)) {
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
		if got, err := ReadResponse(Chat, headerFor(false, ""), body, nil); err != nil || !proto.Equal(got.Usage, usage) {
			b.Fatalf("got %v, %v", got, err)
		}
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	for b.Loop() {
		b.ReportMetric(allocated(16<<20)/allocated(16<<10), "large/small")
	}
}
