package llmapi

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/tidwall/gjson"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// maxResponseBytes bounds the work, after decompression. Memory does not grow with the response.
const maxResponseBytes = 256 << 20

// Result is what the body of a 2xx response said.
type Result struct {
	// Usage is nil if the body gave none.
	Usage *routerdv1.Usage
	// Outcome is unspecified unless the body was whole, reached its last event or reported an error.
	Outcome routerdv1.Outcome
}

// IsStream reports whether a response is made of server-sent events.
func IsStream(header http.Header) bool {
	return strings.HasPrefix(strings.ToLower(header.Get("Content-Type")), "text/event-stream")
}

// ReadResponse reads the body of a 2xx response as it arrives. With an error it also returns what
// it had learned by then. If the provider stores the response for later requests to continue,
// stored is called with its id as soon as that is known.
func ReadResponse(api API, header http.Header, body io.Reader, stored func(id string)) (Result, error) {
	plain, err := decompress(body, header.Get("Content-Encoding"))
	if err != nil {
		return Result{}, err
	}
	defer plain.Close()

	m := meter{api: api, stream: IsStream(header), stored: stored}
	read := readDocument
	if m.stream {
		read = readEvents
	}
	if err = read(bufio.NewReader(io.LimitReader(plain, maxResponseBytes)), m.note); errors.Is(err, io.EOF) {
		err = nil
	}
	return m.Result, err
}

// meter folds a response's events, or its one document, into a Result.
type meter struct {
	Result
	api    API
	stream bool
	stored func(id string)
	// Anthropic reports running totals, and an event may leave out those that have not changed.
	uncached, cacheRead, cacheWritten, output float64
}

func (m *meter) note(outline []byte) {
	const chatDone = "[]" // the outline of [DONE]
	if string(outline) == chatDone {
		m.Outcome = cmp.Or(m.Outcome, routerdv1.Outcome_OUTCOME_OK)
		return
	}
	if !gjson.ValidBytes(outline) {
		return
	}
	event := gjson.ParseBytes(outline)
	subject := event
	for _, key := range []string{"response", "message"} {
		if inner := event.Get(key); inner.IsObject() {
			subject = inner
		}
	}
	if m.api == Responses && subject.Get("object").Str == "response" {
		m.stored(subject.Get("id").Str)
	}
	if usage := subject.Get("usage"); usage.IsObject() {
		m.noteUsage(usage)
	}

	switch kind, failure := event.Get("type").Str, subject.Get("error"); {
	case failure.IsObject() || failure.Str != "":
		m.Outcome = FailureOutcome(0, subject.Raw)
	case kind == "error", kind == "response.failed":
		m.Outcome = FailureOutcome(0, event.Raw)
	case !m.stream, kind == "message_stop", kind == "response.completed", kind == "response.incomplete":
		m.Outcome = cmp.Or(m.Outcome, routerdv1.Outcome_OUTCOME_OK)
	}
}

func (m *meter) noteUsage(usage gjson.Result) {
	found := false
	update := func(total *float64, path string) {
		if n := usage.Get(path); n.Type == gjson.Number {
			*total, found = float64(count(n.Num)), true
		}
	}
	var input float64
	switch m.api {
	case Chat:
		update(&input, "prompt_tokens")
		update(&m.cacheRead, "prompt_tokens_details.cached_tokens")
		update(&m.output, "completion_tokens")
	case Responses:
		update(&input, "input_tokens")
		update(&m.cacheRead, "input_tokens_details.cached_tokens")
		update(&m.output, "output_tokens")
	case Messages:
		update(&m.uncached, "input_tokens")
		update(&m.cacheRead, "cache_read_input_tokens")
		update(&m.cacheWritten, "cache_creation_input_tokens")
		update(&m.output, "output_tokens")
		input = m.uncached + m.cacheRead + m.cacheWritten
	}
	if found {
		m.Usage = &routerdv1.Usage{
			InputTokens:       count(input),
			CachedInputTokens: count(min(m.cacheRead, input)),
			OutputTokens:      count(m.output),
		}
	}
}
