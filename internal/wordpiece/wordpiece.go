// Package wordpiece splits text into the tokens of a BERT vocabulary, as Hugging Face's tokenizers
// library does. It adds no special tokens, and reads a marker such as [CLS] in a text as plain text.
package wordpiece

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Tokenizer is safe for concurrent use.
type Tokenizer struct {
	vocabulary    map[string]int
	continuations map[string]int // pieces that follow another within a word, without their prefix
	unknown       int
	longestPiece  int // in bytes
	maxWordRunes  int

	cleanText, splitChinese, stripAccents, lowercase bool
}

// Size is the number of tokens. Ids are below it.
func (t *Tokenizer) Size() int { return len(t.vocabulary) }

// Unknown is the id of a word that the vocabulary cannot spell.
func (t *Tokenizer) Unknown() int { return t.unknown }

// Append appends the ids of text's tokens.
func (t *Tokenizer) Append(ids []int, text string) []int {
	normal := t.normalize(make([]byte, 0, 2048), text)
	start := 0
	for at := 0; at < len(normal); {
		r, size := utf8.DecodeRune(normal[at:])
		switch {
		case 'a' <= r && r <= 'z':
		case unicode.IsSpace(r):
			ids = t.appendWord(ids, normal[start:at])
			start = at + size
		case isPunctuation(r):
			ids = t.appendWord(ids, normal[start:at])
			ids = t.appendWord(ids, normal[at:at+size])
			start = at + size
		}
		at += size
	}
	return t.appendWord(ids, normal[start:])
}

// appendWord takes the longest piece that fits, again and again. If none does, the whole word is unknown.
func (t *Tokenizer) appendWord(ids []int, word []byte) []int {
	if len(word) > t.maxWordRunes && utf8.RuneCount(word) > t.maxWordRunes {
		return append(ids, t.unknown)
	}
	before := len(ids)
	for pieces := t.vocabulary; len(word) > 0; pieces = t.continuations {
		end := min(len(word), t.longestPiece)
		for ; end > 0; end-- {
			if id, ok := pieces[string(word[:end])]; ok {
				ids = append(ids, id)
				break
			}
		}
		if end == 0 {
			return append(ids[:before], t.unknown)
		}
		word = word[end:]
	}
	return ids
}

func (t *Tokenizer) normalize(out []byte, text string) []byte {
	for _, r := range text {
		switch {
		case ' ' <= r && r <= '~':
			if t.lowercase && 'A' <= r && r <= 'Z' {
				r += 'a' - 'A'
			}
			out = append(out, byte(r))
		case t.cleanText && isControl(r):
		case t.splitChinese && unicode.Is(chinese, r):
			out = append(t.appendFolded(append(out, ' '), r), ' ')
		default:
			out = t.appendFolded(out, r)
		}
	}
	return out
}

// appendFolded appends r without its accents and in lower case, as far as the tokenizer asks.
func (t *Tokenizer) appendFolded(out []byte, r rune) []byte {
	parts := string(r)
	if t.stripAccents {
		parts = norm.NFD.String(parts)
	}
	for _, part := range parts {
		switch {
		case t.stripAccents && unicode.Is(unicode.Mn, part):
		case t.lowercase && part == 'İ': // the one letter whose lower case is two characters
			out = append(out, "i\u0307"...)
		case t.lowercase:
			out = utf8.AppendRune(out, unicode.ToLower(part))
		default:
			out = utf8.AppendRune(out, part)
		}
	}
	return out
}

func isControl(r rune) bool {
	if r == '\t' || r == '\n' || r == '\r' {
		return false
	}
	return r == utf8.RuneError || unicode.In(r, unicode.Cc, unicode.Cf, unicode.Co)
}

// isPunctuation counts ASCII symbols such as $ and + as punctuation, as BERT does.
func isPunctuation(r rune) bool {
	return unicode.IsPunct(r) || r < utf8.RuneSelf && unicode.IsSymbol(r)
}

// chinese holds the ideographs that the tokenizers library makes words of their own.
var chinese = &unicode.RangeTable{
	R16: []unicode.Range16{
		{Lo: 0x3400, Hi: 0x4DBF, Stride: 1},
		{Lo: 0x4E00, Hi: 0x9FFF, Stride: 1},
		{Lo: 0xF900, Hi: 0xFAFF, Stride: 1},
	},
	R32: []unicode.Range32{
		{Lo: 0x20000, Hi: 0x2A6DF, Stride: 1},
		{Lo: 0x2A700, Hi: 0x2B81F, Stride: 1},
		{Lo: 0x2B920, Hi: 0x2CEAF, Stride: 1},
		{Lo: 0x2F800, Hi: 0x2FA1F, Stride: 1},
	},
}
