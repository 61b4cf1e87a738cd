// Package tokens estimates how many tokens a provider will count in a text, without a vocabulary.
//
// Each character adds a fraction of a token that depends on its script or, in ASCII, on the
// character before it. That tells prose from code, numbers and encoded data, which differ threefold.
package tokens

import "unicode/utf8"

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
func (c *Counter) Add(text string) {
	for text != "" {
		likely, high, previous, i := 0, 0, c.previous, 0
		for ; i < len(text) && text[i] < utf8.RuneSelf; i++ {
			pair := pairs[previous%utf8.RuneSelf][text[i]]
			likely, high, previous = likely+int(pair.likely), high+int(pair.high), text[i]
		}
		c.likely, c.high, c.previous = c.likely+likely, c.high+high, previous
		for text = text[i:]; text != "" && text[0] >= utf8.RuneSelf; {
			r, size := utf8.DecodeRuneInString(text)
			c.AddRune(r)
			text = text[size:]
		}
	}
}

// AddRune continues the text with one character.
func (c *Counter) AddRune(r rune) {
	var added cost
	if r < utf8.RuneSelf {
		added, c.previous = pairs[c.previous][r], byte(r)
	} else {
		added, c.previous = scriptCost(r), 'a' // what follows goes on as after a letter
	}
	c.likely, c.high = c.likely+int(added.likely), c.high+int(added.high)
}

// AddTokens adds tokens that are not text, such as an image's. What follows starts a new word.
func (c *Counter) AddTokens(likely, high int) {
	c.likely, c.high, c.previous = c.likely+100*likely, c.high+100*high, 0
}

// Total returns the likely number of tokens so far, and a number that they rarely exceed.
func (c *Counter) Total() (likely, high int) {
	return (c.likely + 99) / 100, (c.high + c.high*highMarginPercent/100 + 99) / 100
}
