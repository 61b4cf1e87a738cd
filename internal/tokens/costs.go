package tokens

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// cost is what one character adds, in hundredths of a token.
//
// The likely figures are a least-squares fit to OpenAI's o200k_base. The high ones are a quantile
// fit to the larger of that and cl100k_base, whose smaller vocabulary stands for other providers'.
// docs/agents.md gives the error.
type cost struct{ likely, high uint8 }

// pairs holds asciiCost, by the previous character and then this one.
var pairs = func() (table [utf8.RuneSelf][utf8.RuneSelf]cost) {
	for previous := range table {
		for c := range table[previous] {
			table[previous][c] = asciiCost(rune(previous), rune(c))
		}
	}
	return table
}()

func asciiCost(previous, c rune) cost {
	switch {
	case unicode.IsLetter(c):
		return letterCost(previous, c)
	case unicode.IsDigit(c) && unicode.IsDigit(previous): // three digits make a token
		return cost{31, 36}
	case unicode.IsDigit(c) && previous == ' ': // a space joins a word, but not a number
		return cost{156, 174}
	case unicode.IsDigit(c):
		return cost{99, 111}
	case c == previous: // indentation, or a rule
		return cost{5, 6}
	case c == ' ':
		return cost{32, 32}
	case c < ' ':
		return cost{69, 69}
	case previous <= ' ' || unicode.IsLetter(previous) || unicode.IsDigit(previous):
		return cost{80, 80}
	}
	return cost{8, 86} // common runs of punctuation are one token, and others are not
}

func letterCost(previous, c rune) cost {
	const vowels = "aeiouy"
	switch {
	case unicode.IsDigit(previous), unicode.IsLower(previous) && unicode.IsUpper(c): // a name in code, or encoded data
		return cost{103, 110}
	case !unicode.IsLetter(previous):
		return cost{22, 27}
	case c == previous:
		return cost{20, 20}
	case unicode.IsUpper(c):
		return cost{26, 60}
	case strings.ContainsRune("jkqz", c): // rare in English, so a sign of words that the vocabulary lacks
		return cost{108, 132}
	case strings.ContainsRune("aiu", c): // a weaker sign of the same
		return cost{18, 18}
	case !strings.ContainsRune(vowels, c) && !strings.ContainsRune(vowels, previous):
		return cost{20, 33}
	}
	return cost{11, 11}
}

// scriptBlock divides every bound in scriptCost.
const scriptBlock = 16

// scripts holds scriptCost for the characters of 16 bits.
var scripts = func() (table [1 << 16 / scriptBlock]cost) {
	for block := range table {
		table[block] = scriptCost(rune(block * scriptBlock))
	}
	return table
}()

func scriptCost(r rune) cost {
	switch {
	case r < 0x370, 0x1e00 <= r && r < 0x2070: // accented Latin, and typographic marks
		return cost{83, 179}
	case 0x400 <= r && r < 0x530: // Cyrillic
		return cost{28, 62}
	case r < 0x400, 0x590 <= r && r < 0x800: // Greek, Hebrew, Arabic
		return cost{32, 101}
	case 0x800 <= r && r < 0x1000: // the scripts of India, and Thai
		return cost{37, 202}
	case r < 0x1e00: // Armenian, Burmese, Georgian, Khmer
		return cost{40, 216}
	case r < 0x3000, 0xd800 <= r && r < 0xff00: // symbols
		return cost{223, 223}
	case r < 0x3100, 0xff00 <= r && r < 0x10000: // kana, and wide punctuation
		return cost{66, 92}
	case r < 0xa000: // Chinese characters
		return cost{92, 163}
	case r < 0xd800: // Hangul
		return cost{64, 106}
	}
	return cost{202, 252} // emoji
}
