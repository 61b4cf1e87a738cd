package llmapi

import (
	"unsafe"

	"github.com/routerd/routerd/internal/jsonscan"
	"github.com/routerd/routerd/internal/tokens"
)

const (
	maxOutlineBytes = 64 << 10
	// pieceBytes is about as much of a string as is held at once, and as the outline keeps.
	pieceBytes = 512
)

// meaning is what a member of a response holds. The formats agree wherever they share a name.
type meaning int

const (
	wrapper meaning = iota + 1 // an object that may hold the id, the usage or an error
	counts
	output
	finishReason
	partType
	searchQueries
)

var meanings = map[string]meaning{
	"response": wrapper, "message": wrapper, "error": wrapper, "x_groq": wrapper,
	"usage": counts, "usageMetadata": counts,
	"content": output, "text": output, "delta": output, "refusal": output, "arguments": output, "partial_json": output,
	"thinking": output, "reasoning": output, "reasoning_content": output,
	"finish_reason": finishReason, "stop_reason": finishReason, "finishReason": finishReason, "blockReason": finishReason,
	"type": partType, "webSearchQueries": searchQueries,
}

// outline takes a JSON object of any size, a byte at a time, and keeps a small one with its id,
// error and usage. Other objects and arrays are emptied and long strings are cut, so the answer
// does not survive: what is needed of it is noted as it passes.
type outline struct {
	json []byte

	output       tokens.Counter // goes on from one object to the next
	finishReason string
	searches     int  // OpenAI's calls
	grounded     bool // by a search of Google's

	depth              int
	emptiedAt, usageAt int     // the depth at which such a value opened, while it is open
	value              meaning // of the value that is being read

	piece                  []byte // of the current string, or the last one
	inString, escaped, cut bool
}

func (o *outline) add(c byte) {
	if o.inString {
		o.addToString(c)
		return
	}
	switch c {
	case ' ', '\t', '\r', '\n':
		return
	case '"':
		o.inString, o.cut, o.piece = true, false, o.piece[:0]
	case ':':
		o.value = meanings[string(o.piece)]
	case ',':
		o.value = 0
	case '{', '[':
		o.open(c)
		return
	case '}', ']':
		o.close()
	}
	o.keep(c)
}

func (o *outline) open(c byte) {
	o.keep(c)
	o.grounded = o.grounded || o.value == searchQueries
	switch o.depth++; {
	case o.depth == 1, o.emptiedAt > 0, o.usageAt > 0, o.value == wrapper:
	case o.value == counts:
		o.usageAt = o.depth
	default:
		o.emptiedAt = o.depth
	}
	o.value = 0
}

func (o *outline) close() {
	if o.depth == o.emptiedAt {
		o.emptiedAt = 0
	}
	if o.depth == o.usageAt {
		o.usageAt = 0
	}
	o.depth, o.value = max(0, o.depth-1), 0
}

func (o *outline) addToString(c byte) {
	const longestEscape = len(`\u0000`)
	switch {
	case o.escaped:
	case c == '"':
		o.endPiece()
		o.inString = false
		o.keep(c)
		return
	case len(o.piece) >= pieceBytes+longestEscape, len(o.piece) >= pieceBytes && c == '\\': // never within an escape
		o.endPiece()
		o.cut, o.piece = true, o.piece[:0]
	}
	o.escaped = !o.escaped && c == '\\'
	o.piece = append(o.piece, c)
}

func (o *outline) endPiece() {
	if !o.cut {
		o.keep(o.piece...)
	}
	switch {
	case len(o.piece) == 0:
	case o.value == output:
		o.piece = append(o.piece, '"')
		o.output.AddJSON(jsonscan.TextBefore(unsafe.String(&o.piece[0], len(o.piece)))) // which keeps none of it
		o.piece = o.piece[:len(o.piece)-1]
	case o.value == finishReason:
		o.finishReason = string(o.piece)
	case o.value == partType && string(o.piece) == "web_search_call":
		o.searches++
	}
}

func (o *outline) keep(b ...byte) {
	if o.emptiedAt == 0 && len(o.json)+len(b) <= maxOutlineBytes {
		o.json = append(o.json, b...)
	}
}

// reset starts the next object.
func (o *outline) reset() { *o = outline{json: o.json[:0], piece: o.piece[:0], output: o.output} }
