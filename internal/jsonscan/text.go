package jsonscan

import (
	"math/bits"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Text is what stands between a string's quotes, with its escapes checked but not undone.
type Text string

// TextBefore returns the text up to a string's closing quote, or none if that is malformed.
func TextBefore(rest string) Text { return Text(rest[:max(0, textLength(rest))]) }

// String undoes the escapes. Without any, the result shares the document's memory.
func (t Text) String() string {
	if strings.IndexByte(string(t), '\\') < 0 {
		return string(t)
	}
	return string(t.AppendTo(make([]byte, 0, len(t))))
}

// AppendTo appends the text with its escapes undone, which is never longer.
func (t Text) AppendTo(b []byte) []byte {
	for t != "" {
		switch {
		case t[0] != '\\' && len(t) > 1 && t[1] == '\\': // a space between escaped words
			b, t = append(b, t[0]), t[1:]
		case t[0] != '\\':
			plain := strings.IndexByte(string(t), '\\')
			if plain < 0 {
				plain = len(t)
			}
			b, t = append(b, t[:plain]...), t[plain:]
		case shortEscapes[t[1]] != 0:
			b, t = append(b, shortEscapes[t[1]]), t[len(`\n`):]
		default:
			switch r := t.BasicEscape(); {
			case r >= 0x800:
				b, t = append(b, 0xe0|byte(r>>12), 0x80|byte(r>>6)&0x3f, 0x80|byte(r)&0x3f), t[unicodeEscapeBytes:]
			case r >= utf8.RuneSelf:
				b, t = append(b, 0xc0|byte(r>>6), 0x80|byte(r)&0x3f), t[unicodeEscapeBytes:]
			default:
				r, size := t.Unescape()
				b, t = utf8.AppendRune(b, r), t[size:]
			}
		}
	}
	return b
}

// Cut splits the text at an offset or up to 12 bytes before it, so that no escape or character is split.
func (t Text) Cut(at int) (before, after Text) {
	if at >= len(t) {
		return t, ""
	}
	from := max(0, at-unicodeEscapeBytes)
	if near := strings.LastIndexByte(string(t[from:at+1]), '\\'); near >= 0 {
		at = t.escapeStart(from + near)
		if first := at - unicodeEscapeBytes; first >= 0 && t[first] == '\\' && t.escapeStart(first) == first {
			if _, size := t[first:].Unescape(); size > unicodeEscapeBytes { // a surrogate pair
				at = first
			}
		}
	}
	for least := max(0, at-utf8.UTFMax+1); at > least && !utf8.RuneStart(t[at]) && t[at-1] >= utf8.RuneSelf; {
		at--
	}
	return t[:at], t[at:]
}

// escapeStart returns the start of the escape that a backslash is part of.
func (t Text) escapeStart(backslash int) int {
	earlier := backslash - len(strings.TrimRight(string(t[:backslash]), `\`))
	return backslash - earlier%2
}

// Unescape returns the character and the length of the escape that the text starts with.
func (t Text) Unescape() (r rune, size int) {
	if short := shortEscapes[t[1]]; short != 0 {
		return rune(short), len(`\n`)
	}
	if r = unicodeEscape(string(t)); !utf16.IsSurrogate(r) {
		return r, unicodeEscapeBytes
	}
	if r = utf16.DecodeRune(r, unicodeEscape(string(t[unicodeEscapeBytes:]))); r == utf8.RuneError {
		return r, unicodeEscapeBytes
	}
	return r, 2 * unicodeEscapeBytes
}

// BasicEscape returns the character of a \uXXXX at the start of the text, if it is below
// U+D000, and otherwise -1. Unlike Unescape it is small enough to be inlined.
func (t Text) BasicEscape() rune {
	if len(t) < unicodeEscapeBytes || t[:2] != `\u` || t[2]|0x20 >= 'd' {
		return -1
	}
	return hexDigits[t[2]]<<12 | hexDigits[t[3]]<<8 | hexDigits[t[4]]<<4 | hexDigits[t[5]]
}

// ShortEscape returns what a backslash and this byte stand for, or 0 if they are not a whole escape.
func ShortEscape(c byte) byte { return shortEscapes[c] }

const unicodeEscapeBytes = len(`\u0000`)

var shortEscapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// hexDigits is -1 for other bytes.
var hexDigits = func() (table [256]rune) {
	for c := range table {
		table[c] = rune(max(strings.IndexByte("0123456789abcdef", byte(c)), strings.IndexByte("0123456789ABCDEF", byte(c))))
	}
	return table
}()

// unicodeEscape reads \uXXXX at the start of text. It is negative if there is none.
func unicodeEscape(text string) rune {
	if len(text) < unicodeEscapeBytes || text[:2] != `\u` {
		return -1
	}
	return hexDigits[text[2]]<<12 | hexDigits[text[3]]<<8 | hexDigits[text[4]]<<4 | hexDigits[text[5]]
}

// textLength returns the offset of the quote that ends a string, or -1 if the string is malformed.
func textLength(text string) int {
	for at := plainLength(text); at < len(text); {
		switch c := text[at]; {
		case c == '"':
			return at
		case c < ' ':
			return -1
		case c != '\\':
			if at++; at < len(text) && text[at] != '\\' {
				at += plainLength(text[at:])
			}
		case at+1 < len(text) && shortEscapes[text[at+1]] != 0:
			at += len(`\n`)
		case unicodeEscape(text[at:]) >= 0:
			for at += unicodeEscapeBytes; unicodeEscape(text[at:]) >= 0; {
				at += unicodeEscapeBytes
			}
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
