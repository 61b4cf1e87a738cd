package llmapi

import (
	"bytes"

	"github.com/tidwall/gjson"
)

// maxHeldBytes is far more than a usage event takes.
const maxHeldBytes = 16 << 10

// UsageHider takes the usage event out of a Chat stream, for a client that did not ask for it and
// may expect a choice in every event. Its zero value is ready.
type UsageHider struct {
	held []byte // the start of an event, which no client could use yet
}

// Filter takes the stream's next chunk, and returns what the client gets.
func (h *UsageHider) Filter(chunk []byte, last bool) []byte {
	rest := append(h.held, chunk...) //nolint:gocritic // held is replaced below
	kept := make([]byte, 0, len(rest))
	for end := eventLength(rest); end > 0; end = eventLength(rest) {
		if !onlyUsage(rest[:end]) {
			kept = append(kept, rest[:end]...)
		}
		rest = rest[end:]
	}
	if last || len(rest) > maxHeldBytes {
		if !onlyUsage(rest) {
			kept = append(kept, rest...)
		}
		rest = nil
	}
	h.held = bytes.Clone(rest)
	return kept
}

// eventLength returns the length of the first event with its blank line, or 0 if it is not whole.
func eventLength(stream []byte) int {
	length := 0
	for line := range bytes.Lines(stream) {
		if length += len(line); string(line) == "\n" || string(line) == "\r\n" {
			return length
		}
	}
	return 0
}

func onlyUsage(event []byte) bool {
	data, found := bytes.CutPrefix(event, []byte("data:"))
	if !found || !bytes.Contains(data, []byte("_tokens")) {
		return false
	}
	chunk := gjson.ParseBytes(data)
	for choice := range chunk.Get("choices").Values() {
		if choice.Get("finish_reason").Str != "" {
			return false
		}
		for value := range choice.Get("delta").Values() {
			if value.String() != "" {
				return false
			}
		}
	}
	return chunk.Get("usage").IsObject() && !chunk.Get("error").Exists()
}
