package embed

import (
	"encoding/binary"
	"math/bits"
	"unicode/utf8"
)

// Reading text is the largest part of a Route, so ASCII is read a word at a time, as the eight
// bytes of an integer. The first byte is the lowest.
const (
	eachByte = 0x0101010101010101
	highBits = 0x80 * eachByte
	caseBits = 0x20 * eachByte // set in lower case
)

// scanASCII counts what scanRunes would. It returns the rest of the text from the first word that
// it cannot read: one that is very long, near the end, or not ended by an ASCII character.
func (t *tally) scanASCII(text string) string {
	const window = 16
	at, capitals, lettersBefore := 0, 0, t.wordBytes
	for at+window <= len(text) {
		next := text[at : at+window]
		first := binary.LittleEndian.Uint64([]byte(next[:8]))
		letters, upper := leadingLetters(first)
		if letters == 8 {
			more, moreUpper := leadingLetters(binary.LittleEndian.Uint64([]byte(next[8:])))
			letters, upper = letters+more, upper+moreUpper
		}
		if letters >= window || next[letters] >= utf8.RuneSelf {
			break
		}
		t.characters[asciiClass[next[letters]]]++
		capitals += upper
		t.count(mix(stem(first|caseBits, letters)), letters)
		at += letters + 1
	}
	t.characters[capital] += capitals
	t.characters[plain] += t.wordBytes - lettersBefore - capitals
	return text[at:]
}

// leadingLetters returns how many letters the bytes start with, and how many of those are capitals.
func leadingLetters(bytes uint64) (letters, capitals int) {
	lower := (bytes | caseBits) &^ highBits
	fromA, pastZ := lower+(0x80-'a')*eachByte, lower+(0x7f-'z')*eachByte // each says so in its high bit
	others := (^fromA | pastZ | bytes) & highBits
	leading := (others - 1) &^ others & highBits
	upper := leading &^ (bytes << 2) // moves the case bit up to the high one
	return bits.TrailingZeros64(others) / 8, int(upper >> 7 * eachByte >> 56)
}

// stem returns what word.hash would mix, for a word that starts with these lower-case bytes.
func stem(bytes uint64, letters int) uint64 {
	last := byte(bytes >> (8 * uint(letters-1) % 64))
	plural := oneIf(last == 's') & oneIf(letters > shortestWord) & oneIf(letters <= stemLetters)
	digits := bytes << 8 << (8 * uint(stemLetters-min(letters, stemLetters)+plural) % 64)
	// Join the digits in twos, fours and eights.
	digits = digits&0x00ff00ff00ff00ff*stemBase + digits>>8&0x00ff00ff00ff00ff
	digits = digits&0x0000ffff0000ffff*(stemBase*stemBase) + digits>>16&0x0000ffff0000ffff
	return digits&0xffffffff*(stemBase*stemBase*stemBase*stemBase) + digits>>32
}
