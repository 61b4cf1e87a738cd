package jsonscan

import (
	"math/bits"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Text is what stands between a string's quotes, with its escapes checked but not undone.
type Text string

// String undoes the escapes. Without any, the result shares the document's memory.
func (t Text) String() string {
	if strings.IndexByte(string(t), '\\') < 0 {
		return string(t)
	}
	var b strings.Builder
	b.Grow(len(t))
	t.DecodeTo(&b)
	return b.String()
}

// DecodeTo writes the text with its escapes undone, which is never longer.
func (t Text) DecodeTo(b *strings.Builder) {
	for t != "" {
		plain, escaped := t.Next()
		if b.WriteString(plain); escaped != NoRune {
			b.WriteRune(escaped)
		}
	}
}

// Cut splits the text at an offset or a little before it, so that no escape or character is split.
func (t Text) Cut(at int) (before, after Text) {
	if at >= len(t) {
		return t, ""
	}
	from := max(0, at-unicodeEscapeBytes+1)
	if near := strings.LastIndexByte(string(t[from:at]), '\\'); near >= 0 {
		at = len(strings.TrimRight(string(t[:from+near]), `\`)) // the first backslash of a run starts an escape
	}
	for least := max(0, at-utf8.UTFMax); at > least && !utf8.RuneStart(t[at]) && t[at-1] >= utf8.RuneSelf; {
		at--
	}
	return t[:at], t[at:]
}

// NoRune is what Next gives when the text ends without an escape.
const NoRune rune = -1

// Next removes and returns the text up to the first escape, and the character that the escape stands for.
func (t *Text) Next() (plain string, escaped rune) {
	text, at := string(*t), 0
	if text == "" || text[0] != '\\' {
		if at = strings.IndexByte(text, '\\'); at < 0 {
			*t = ""
			return text, NoRune
		}
	}
	size := len(`\n`)
	if escaped = rune(shortEscapes[text[at+1]]); escaped == 0 {
		escaped, size = unicodeEscape(text[at:]), unicodeEscapeBytes
	}
	if utf16.IsSurrogate(escaped) {
		if escaped = utf16.DecodeRune(escaped, unicodeEscape(text[at+size:])); escaped != utf8.RuneError {
			size += unicodeEscapeBytes
		}
	}
	*t = Text(text[at+size:])
	return text[:at], escaped
}

const unicodeEscapeBytes = len(`\u0000`)

var shortEscapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// hexDigits is -1 for other bytes.
var hexDigits = func() (table [256]int8) {
	for c := range table {
		table[c] = int8(max(strings.IndexByte("0123456789abcdef", byte(c)), strings.IndexByte("0123456789ABCDEF", byte(c))))
	}
	return table
}()

// unicodeEscape reads \uXXXX at the start of text. It is negative if there is none.
func unicodeEscape(text string) rune {
	if len(text) < unicodeEscapeBytes || text[:2] != `\u` {
		return NoRune
	}
	return rune(hexDigits[text[2]])<<12 | rune(hexDigits[text[3]])<<8 | rune(hexDigits[text[4]])<<4 | rune(hexDigits[text[5]])
}

// textLength returns the offset of the quote that ends a string, or -1 if the string is malformed.
func textLength(text string) int {
	for at := 0; at < len(text); {
		switch c := text[at]; {
		case c == '"':
			return at
		case c < ' ':
			return -1
		case c != '\\':
			at += 1 + plainLength(text[at+1:])
		case at+1 < len(text) && shortEscapes[text[at+1]] != 0:
			at += len(`\n`)
		case unicodeEscape(text[at:]) >= 0:
			at += unicodeEscapeBytes
		default:
			return -1
		}
	}
	return -1
}

// plainLength skips bytes that are not a quote, a backslash or a control character, eight at a
// time. It leaves the last seven bytes of the document to its caller.
func plainLength(text string) int {
	const ones, tops = 0x0101010101010101, 0x8080808080808080
	at := 0
	for ; at+8 <= len(text); at += 8 {
		b := text[at : at+8]
		word := uint64(b[0]) | uint64(b[1])<<8 | uint64(b[2])<<16 | uint64(b[3])<<24 |
			uint64(b[4])<<32 | uint64(b[5])<<40 | uint64(b[6])<<48 | uint64(b[7])<<56
		// Subtracting sets the top bit of an ASCII byte only if the byte was smaller.
		if special := ((word ^ '"'*ones - ones) | (word ^ '\\'*ones - ones) | (word - ' '*ones)) &^ word & tops; special != 0 {
			return at + bits.TrailingZeros64(special)/8
		}
	}
	return at
}
