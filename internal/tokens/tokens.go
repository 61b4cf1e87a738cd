// Package tokens estimates how many tokens a provider will count in a text, without a vocabulary.
//
// Each character adds a fraction of a token that depends on its script or, in ASCII, on the
// character before it. That tells prose from code, numbers and encoded data, which differ threefold.
package tokens

import (
	"unicode/utf8"

	"github.com/routerd/routerd/internal/jsonscan"
)

// highMarginPercent is added to the high figure, for text unlike any that the costs were fitted to.
const highMarginPercent = 5

// afterScript stands for any character beyond ASCII: what follows goes on as after a letter.
const afterScript = 'a'

// Estimate returns a text's likely number of tokens, and a number that it rarely exceeds.
func Estimate(text string) (likely, high int) {
	var c Counter
	c.Add(text)
	return c.Total()
}

// Counter estimates a text that comes in pieces. Its zero value is empty.
type Counter struct {
	likely, high int  // in hundredths of a token
	previous     byte // ASCII
}

// Add continues the text.
func (c *Counter) Add(text string) { c.add(text, false) }

// AddJSON continues the text with what a JSON string stands for.
func (c *Counter) AddJSON(text jsonscan.Text) { c.add(string(text), true) }

// add undoes escapes as it goes, since code has one every few bytes. The time goes in addASCII
// and addScript, which are loops without calls.
func (c *Counter) add(text string, escaped bool) {
	for text != "" {
		n := c.addASCII(text, escaped)
		if n += c.addScript(text[n:], escaped); n == 0 {
			n = c.addAny(text)
		}
		text = text[n:]
	}
}

// addASCII returns how many bytes it took. So do the next two.
func (c *Counter) addASCII(text string, escaped bool) (n int) {
	likely, high, previous := c.likely, c.high, c.previous
	for ; n < len(text); n++ {
		b := text[n]
		if b == '\\' && escaped {
			if b = jsonscan.ShortEscape(text[n+1]); b == 0 {
				break
			}
			n++
		}
		if b >= utf8.RuneSelf {
			break
		}
		pair := &pairs[previous%utf8.RuneSelf][b]
		likely, high, previous = likely+int(pair.likely), high+int(pair.high), b
	}
	c.likely, c.high, c.previous = likely, high, previous
	return n
}

// addScript takes the characters of other scripts: in UTF-8, or escaped as Python writes them.
func (c *Counter) addScript(text string, escaped bool) (n int) {
	for n < len(text) {
		r, size := rune(-1), 0
		switch rest, b := text[n:], text[n]; {
		case b&0xe0 == 0xc0 && len(rest) > 1 && rest[1]&0xc0 == 0x80:
			r, size = rune(b&0x1f)<<6|rune(rest[1]&0x3f), 2
		case b&0xf0 == 0xe0 && len(rest) > 2 && rest[1]&0xc0 == 0x80 && rest[2]&0xc0 == 0x80:
			if r, size = rune(b&0x0f)<<12|rune(rest[1]&0x3f)<<6|rune(rest[2]&0x3f), 3; r < 0x800 || !utf8.ValidRune(r) {
				return n
			}
		case escaped:
			r, size = jsonscan.Text(rest).BasicEscape(), len(`\u0000`)
		}
		if r < utf8.RuneSelf {
			break
		}
		added := &scripts[uint16(r)/scriptBlock]
		c.likely, c.high, c.previous, n = c.likely+int(added.likely), c.high+int(added.high), afterScript, n+size
	}
	return n
}

// addAny takes one character, such as an emoji.
func (c *Counter) addAny(text string) int {
	r, size := utf8.DecodeRuneInString(text)
	if text[0] == '\\' {
		r, size = jsonscan.Text(text).Unescape()
	}
	var added cost
	if r < utf8.RuneSelf {
		added, c.previous = pairs[c.previous][r], byte(r)
	} else {
		added, c.previous = scriptCost(r), afterScript
	}
	c.likely, c.high = c.likely+int(added.likely), c.high+int(added.high)
	return size
}

// AddTokens adds tokens that are not text, such as an image's. What follows starts a new word.
func (c *Counter) AddTokens(likely, high int) {
	c.likely, c.high, c.previous = c.likely+100*likely, c.high+100*high, 0
}

// Total returns the likely number of tokens so far, and a number that they rarely exceed.
func (c *Counter) Total() (likely, high int) {
	return (c.likely + 99) / 100, (c.high + c.high*highMarginPercent/100 + 99) / 100
}
