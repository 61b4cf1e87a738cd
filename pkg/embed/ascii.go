package embed

import (
	"encoding/binary"
	"math/bits"
	"unicode/utf8"
)

// Reading text is the largest part of a Route, so ASCII is read in blocks, eight bytes to an
// integer, with the first byte lowest.
const (
	blockBytes = 64
	eachByte   = 0x0101010101010101
	highBits   = 0x80 * eachByte
	caseBits   = 0x20 * eachByte // set in lower case
)

// block has room to load eight bytes from any place in it.
type block [blockBytes + 8]byte

func (b *block) load(at int) uint64 { return binary.LittleEndian.Uint64(b[at&(blockBytes-1):][:8]) }

// scanASCII counts what scanRunes would. It returns the rest of the text, from the first word that
// is not ended by an ASCII character within a block.
func (t *counts) scanASCII(text string) string {
	for text != "" && text[0] < utf8.RuneSelf {
		var b block
		filled := copy(b[:blockBytes], text)
		letters, wide := b.masks()
		ascii := uint64(1)<<min(filled, bits.TrailingZeros64(wide)) - 1
		n := bits.Len64(ascii &^ letters)
		if n == 0 {
			break
		}
		t.countWords(&b, letters&(1<<n-1))
		t.countCharacters(b[:n])
		text = text[n:]
	}
	return text
}

// masks has a bit for each byte: whether it is a letter, if ASCII, and whether it is not ASCII.
func (b *block) masks() (letters, wide uint64) {
	const gather = 0x0002040810204081 // moves the eight high bits to the top byte
	for at := 0; at < blockBytes; at += 8 {
		bytes := b.load(at)
		lower := (bytes | caseBits) &^ highBits
		fromA, pastZ := lower+(0x80-'a')*eachByte, lower+(0x7f-'z')*eachByte // each says so in its high bit
		letters = letters>>8 | (fromA&^pastZ&highBits*gather)&(0xff<<56)
		wide = wide>>8 | (bytes&highBits*gather)&(0xff<<56)
	}
	return letters, wide
}

func (t *counts) countWords(b *block, letters uint64) {
	starts := letters &^ (letters << 1)
	t.wordCount += bits.OnesCount64(starts)
	t.wordBytes += bits.OnesCount64(letters)
	for more := 1; more < shortestWord; more++ {
		starts &= letters >> more
	}
	for ; starts != 0; starts &= starts - 1 {
		at := bits.TrailingZeros64(starts)
		t.countStem(stem(b.load(at)|caseBits, bits.TrailingZeros64(^letters>>at)))
	}
}

// classUnit is a 1 in the byte of a character's class, so that one sum counts all classes in a block.
var classUnit = func() (units [256]uint64) {
	for c, kind := range asciiClass {
		units[c] = 1 << (8 * kind)
	}
	return units
}()

func (t *counts) countCharacters(text []byte) {
	var sum uint64
	for ; len(text) > 4; text = text[4:] {
		sum += classUnit[text[0]] + classUnit[text[1]] + classUnit[text[2]] + classUnit[text[3]]
	}
	for _, c := range text {
		sum += classUnit[c]
	}
	for kind := range t.characters {
		t.characters[kind] += int(byte(sum))
		sum >>= 8
	}
}

// stem is word.root for a word of at least shortestWord letters that starts with these lower-case bytes.
func stem(bytes uint64, letters int) uint64 {
	digits := bytes << (8 * uint(8-min(letters, stemLetters)) % 64) // the last is the highest
	plural := oneIf(digits>>56 == 's') & oneIf(uint(letters-shortestWord-1) < stemLetters-shortestWord)
	digits <<= 8 * uint(plural) % 64
	// Join the digits in twos, fours and eights.
	digits = digits&0x00ff00ff00ff00ff*stemBase + digits>>8&0x00ff00ff00ff00ff
	digits = digits&0x0000ffff0000ffff*(stemBase*stemBase) + digits>>16&0x0000ffff0000ffff
	return digits&0xffffffff*(stemBase*stemBase*stemBase*stemBase) + digits>>32
}
