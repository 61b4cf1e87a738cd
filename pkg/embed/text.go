package embed

import (
	"math"
	"unicode"
	"unicode/utf8"
)

const (
	shapeSize   = 2 + int(classes) - 1 // two lengths, and the share of each class but plain
	wordBuckets = 24

	// backgroundWeight is the length of the background's features beside the question's.
	backgroundWeight = 0.3
)

// class is a kind of character whose share says something about a text.
type class uint8

const (
	plain class = iota
	digit
	operator
	bracket
	newline
	capital
	symbol
	nonASCII
	classes
)

var asciiClass = func() (table [utf8.RuneSelf]class) {
	for kind, members := range map[class]string{
		digit:    "0123456789",
		operator: "+*/=<>^%",
		bracket:  "()[]{}",
		newline:  "\n",
		capital:  "ABCDEFGHIJKLMNOPQRSTUVWXYZ",
		symbol:   "\\_`#$@&|;~",
	} {
		for _, c := range members {
			table[c] = kind
		}
	}
	return table
}()

// describe fills the shape, topic and word blocks at the start of x.
func describe(question, background excerpt, x []float64) {
	shape, subject := x[:shapeSize], x[shapeSize:shapeSize+len(topics)+wordBuckets]
	t := tally{topics: subject[:len(topics)], words: subject[len(topics):]}
	t.read(question)
	t.shape(question.length, shape)
	if background.length == 0 {
		return
	}
	extra := make([]float64, len(subject))
	t = tally{topics: extra[:len(topics)], words: extra[len(topics):]}
	t.read(background)
	for i, value := range extra {
		subject[i] += backgroundWeight * value
	}
}

// tally is what one pass over a text counts.
type tally struct {
	characters [classes]int
	wordCount  int
	wordBytes  int
	topics     []float64
	words      []float64
}

func (t *tally) read(text excerpt) {
	t.scan(text.head)
	t.scan(text.tail)
	shrinkToUnit(t.topics, 1.5)
	shrinkToUnit(t.words, 1)
}

// scan splits text into words: runs of letters, or single characters in scripts without spaces.
func (t *tally) scan(text string) {
	var w word
	for _, r := range text {
		if r < utf8.RuneSelf {
			t.characters[asciiClass[r]]++
			if lower := r | 0x20; 'a' <= lower && lower <= 'z' {
				w.add(lower)
				continue
			}
		} else {
			t.characters[nonASCII]++
			switch {
			case unspaced(r):
				t.count(w)
				t.count(word{stem: uint64(r), letters: shortestWord})
				w = word{}
				continue
			case unicode.IsLetter(r) || unicode.IsMark(r):
				w.add(unicode.ToLower(r))
				continue
			}
		}
		t.count(w)
		w = word{}
	}
	t.count(w)
}

// unspaced reports whether r is in the Thai, Lao, Khmer, Burmese, CJK, Hangul or emoji ranges.
func unspaced(r rune) bool {
	return r >= 0x3040 || 0x0E00 <= r && r <= 0x109F || 0x1780 <= r && r <= 0x17FF
}

func (t *tally) count(w word) {
	if w.letters == 0 {
		return
	}
	t.wordCount++
	t.wordBytes += w.letters
	if w.letters < shortestWord {
		return
	}
	hash := w.hash()
	switch topic := lexicon.find(hash); topic {
	case filler:
		return
	case unlisted:
	default:
		t.topics[topic]++
	}
	addHashed(t.words, hash, 1)
}

// shape centres each feature on ordinary prose and scales it to about ±1. Square roots make the
// first few digits or brackets count most.
func (t *tally) shape(length int, into []float64) {
	total := 0
	for _, n := range t.characters {
		total += n
	}
	if total == 0 {
		return
	}
	into[0] = min(math.Log(float64(length)/400)/2, 2)
	into[1] = min(float64(t.wordBytes+1)/float64(t.wordCount+1)-4.5, 3) / 2
	for kind := digit; kind < classes; kind++ {
		share := float64(t.characters[kind]) / float64(total)
		into[1+kind] = min(4*math.Sqrt(share), 2) - 0.4
	}
}
