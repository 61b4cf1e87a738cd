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

// add undoes escapes as it goes, since code has one every few bytes.
func (c *Counter) add(text string, escaped bool) {
	for text != "" {
		if text[0] < utf8.RuneSelf && (text[0] != '\\' || !escaped) {
			text = text[c.addASCII(text, escaped):]
			continue
		}
		r, size := utf8.DecodeRuneInString(text)
		if text[0] == '\\' {
			r, size = jsonscan.Text(text).Unescape()
		}
		var added cost
		if r < utf8.RuneSelf {
			added, c.previous = pairs[c.previous][r], byte(r)
		} else {
			added, c.previous = scriptCost(r), 'a' // what follows goes on as after a letter
		}
		c.likely, c.high, text = c.likely+int(added.likely), c.high+int(added.high), text[size:]
	}
}

// addASCII is where the time goes. It returns how many bytes it took.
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

// AddTokens adds tokens that are not text, such as an image's. What follows starts a new word.
func (c *Counter) AddTokens(likely, high int) {
	c.likely, c.high, c.previous = c.likely+100*likely, c.high+100*high, 0
}

// Total returns the likely number of tokens so far, and a number that they rarely exceed.
func (c *Counter) Total() (likely, high int) {
	return (c.likely + 99) / 100, (c.high + c.high*highMarginPercent/100 + 99) / 100
}
