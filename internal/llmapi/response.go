package llmapi

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/routerd/routerd/internal/tokens"
	"github.com/routerd/routerd/internal/usage"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// maxResponseBytes bounds the work, after decompression. Memory does not grow with the response.
const maxResponseBytes = 256 << 20

var errTooLong = errors.New("the response is longer than 256 MiB")

// Result is what the body of a 2xx response said.
type Result struct {
	ID string
	// Outcome is unspecified unless the answer came to its end or reported an error.
	Outcome routerdv1.Outcome
	// Usage is the provider's final count. Failing that, it is an estimate from what passed, whose
	// input is 0 unless the provider gave it. It is nil if the body could not be decoded.
	Usage *routerdv1.Usage
}

// Watcher is told of a response while it is read. Any of its fields may be nil.
type Watcher struct {
	OnID         func(id string)
	OnFirstToken func()
	Copy         io.Writer // gets the body, decompressed
}

// IsStream reports whether a response is made of server-sent events.
func IsStream(header http.Header) bool {
	return strings.HasPrefix(strings.ToLower(header.Get("Content-Type")), "text/event-stream")
}

// ReadError returns as much of a failed call's body as FailureOutcome reads.
func ReadError(header http.Header, body io.Reader) string {
	plain, err := decompress(body, header.Get("Content-Encoding"))
	if err != nil {
		return ""
	}
	defer plain.Close()
	text, _ := io.ReadAll(io.LimitReader(plain, MaxErrorBytes)) // a part is better than none
	return string(text)
}

// ReadResponse reads the body of a 2xx response as it arrives. With an error it also returns what
// it had learned by then.
func ReadResponse(api API, header http.Header, body io.Reader, watcher Watcher) (Result, error) {
	plain, err := decompress(body, header.Get("Content-Encoding"))
	if err != nil {
		return Result{}, err
	}
	defer plain.Close()
	limited := &io.LimitedReader{R: plain, N: maxResponseBytes}
	if body = limited; watcher.Copy != nil {
		body = io.TeeReader(body, watcher.Copy)
	}

	m := meter{api: api, watcher: watcher, counts: map[string]json.RawMessage{}}
	if err = m.read(bufio.NewReader(body)); limited.N == 0 {
		err = errTooLong
	} else if errors.Is(err, io.EOF) {
		err = nil
	}
	m.Usage = m.usage()
	return m.Result, err
}

// meter folds a response's events, or its one document, into a Result.
type meter struct {
	Result
	api     API
	watcher Watcher
	stream  bool

	event    outline
	output   tokens.Counter // up to the last whole event
	counts   map[string]json.RawMessage
	tier     string
	searches int
}

// read goes by the body's first character, since servers mislabel their streams.
func (m *meter) read(body *bufio.Reader) error {
	first, err := skipBlank(body)
	if err != nil {
		return err
	}
	if m.stream = first != '{'; first == '{' || first == '[' {
		return readObjects(body, &m.event, m.note)
	}
	return readEvents(body, &m.event, m.note)
}

func (m *meter) note() {
	defer m.event.reset()
	if string(m.event.json) == "[DONE]" {
		m.Outcome = cmp.Or(m.Outcome, routerdv1.Outcome_OUTCOME_OK)
	}
	var event gjson.Result
	if gjson.ValidBytes(m.event.json) {
		event = gjson.ParseBytes(m.event.json)
	}
	kind := event.Get("type").Str
	m.noteOutput(kind)
	if !event.IsObject() {
		return
	}
	subject := event
	for _, key := range [...]string{"response", "message"} {
		if inner := event.Get(key); inner.IsObject() {
			subject = inner
		}
	}
	m.noteID(subject)
	m.noteCounts(subject)
	m.noteOutcome(kind, event, subject)
}

func (m *meter) noteOutput(kind string) {
	// The Responses API repeats each text when it is done, and sends audio as deltas too.
	if m.api == Responses && m.stream && (!strings.HasSuffix(kind, ".delta") || strings.HasSuffix(kind, "audio.delta")) {
		m.event.output = m.output
	}
	if none := (tokens.Counter{}); m.output == none && m.event.output != none && m.stream && m.watcher.OnFirstToken != nil {
		m.watcher.OnFirstToken()
	}
	m.output = m.event.output
}

func (m *meter) noteID(subject gjson.Result) {
	if m.ID != "" {
		return
	}
	if m.ID = shortID(cmp.Or(subject.Get("id").Str, subject.Get("responseId").Str)); m.ID != "" && m.watcher.OnID != nil {
		m.watcher.OnID(m.ID)
	}
}

func (m *meter) noteCounts(subject gjson.Result) {
	// Neither OpenAI nor Google counts its searches in the usage. A stream's last event lists them all.
	if m.searches = max(m.searches, m.event.searches); m.event.grounded {
		m.searches = max(m.searches, 1)
	}
	for _, path := range [...]string{"x_groq.usage", "usageMetadata", "usage"} {
		found := subject.Get(path)
		if !found.IsObject() {
			continue
		}
		m.tier = cmp.Or(subject.Get("service_tier").Str, m.tier)
		if m.api != Messages {
			clear(m.counts)
		}
		// Anthropic reports running totals, and an event may leave out those that have not changed.
		const maxCounts = 64
		for key, value := range found.All() {
			unchanged := value.Type == gjson.Null || value.Raw == "0" && m.counts[key.Str] != nil
			if !unchanged && len(m.counts) < maxCounts {
				m.counts[key.Str] = json.RawMessage(value.Raw)
			}
		}
	}
}

func (m *meter) noteOutcome(kind string, event, subject gjson.Result) {
	var status string
	if m.api == Responses && (!m.stream || subject.Raw != event.Raw) { // an item has a status too
		status = subject.Get("status").Str
	}
	switch failure := subject.Get("error"); {
	case failure.IsObject() || failure.Str != "":
		m.Outcome = FailureOutcome(0, subject.Raw)
	case kind == "error", kind == "response.failed", status == "failed", m.event.finishReason == "error", subject.Get("object").Str == "error":
		m.Outcome = FailureOutcome(0, event.Raw)
	case status == "cancelled":
		m.Outcome = routerdv1.Outcome_OUTCOME_CANCELLED
	case status == "queued", status == "in_progress":
	case !m.stream, m.event.finishReason != "", kind == "message_stop", kind == "response.completed", kind == "response.incomplete":
		m.Outcome = cmp.Or(m.Outcome, routerdv1.Outcome_OUTCOME_OK)
	}
}

func (m *meter) usage() *routerdv1.Usage {
	encoded, _ := json.Marshal(map[string]any{"usage": m.counts, "service_tier": m.tier}) // or nothing, which is no usage
	u, err := usage.Read(encoded)
	if err != nil {
		u = &routerdv1.Usage{}
	}
	likely, _ := m.event.output.Total()
	passed := count(float64(likely))
	// Some servers fill in zeros for what they did not count.
	if m.Outcome == routerdv1.Outcome_OUTCOME_UNSPECIFIED || u.InputTokens == 0 || u.OutputTokens == 0 && passed > 0 {
		u.Estimated, u.OutputTokens = true, max(u.OutputTokens, passed)
	}
	u.WebSearches = max(u.WebSearches, count(float64(m.searches)))
	return u
}
