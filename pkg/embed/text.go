package embed

import (
	"math"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"
)

const (
	shapeSize   = 2 + int(classes) - 1 // two lengths, and the share of each class but plain
	wordBuckets = 24

	// backgroundWeight is the length of the background's features beside the question's.
	backgroundWeight = 0.3
	// enoughInformation is the least that a turn with a subject of its own has.
	enoughInformation = 6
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

// describe fills the shape block, and the topic and word blocks that make up the subject.
// It returns the turn that says best what the request is about.
func describe(t turns, shape, subject []float64) excerpt {
	c := read(t.question)
	c.shape(t.question.length, shape)
	c.subject(subject)
	if t.background.length == 0 {
		return t.question
	}
	// The less that a follow-up says itself, the more its background counts.
	weight, about := backgroundWeight, t.question
	if said := float64(c.information()) / enoughInformation; t.followsUp && said < 1 {
		weight, about = 1-said*(1-backgroundWeight), excerpt{head: t.background.String(), tail: t.question.String()}
	}
	extra := make([]float64, len(subject))
	c = read(t.background)
	c.subject(extra)
	floats.AddScaled(subject, weight, extra)
	return about
}

// information measures how much a text says: 1 for each word but a stop word, and 3 for a word of a topic.
func (t *counts) information() int {
	sum := int(t.entries[unlisted])
	for _, n := range t.entries[firstTopic:][:len(topics)] {
		sum += 3 * int(n)
	}
	return sum
}

// counts are what one pass over a text finds.
type counts struct {
	characters [classes]int
	wordCount  int
	wordBytes  int
	entries    [1 << 8]int16 // how often the lexicon gave each entry
	words      [wordBuckets]int
}

func read(text excerpt) (t counts) {
	for _, part := range []string{text.head, text.tail} {
		for part != "" {
			part = t.scanRunes(t.scanASCII(part))
		}
	}
	return t
}

// scanRunes splits text into words: runs of letters, or single characters in scripts without spaces.
// It stops after the first ASCII character that is no letter, and returns the rest.
func (t *counts) scanRunes(text string) string {
	var w word
	for i, r := range text {
		if r < utf8.RuneSelf {
			t.characters[asciiClass[r]]++
			if lower := r | 0x20; 'a' <= lower && lower <= 'z' {
				w.add(lower)
				continue
			}
			t.count(w)
			return text[i+1:]
		}
		t.characters[nonASCII]++
		if !unspaced(r) && (unicode.IsLetter(r) || unicode.IsMark(r)) {
			w.add(unicode.ToLower(r))
			continue
		}
		t.count(w)
		w = word{}
		if unspaced(r) {
			t.count(word{stem: uint64(r), letters: shortestWord})
		}
	}
	t.count(w)
	return ""
}

// unspaced reports whether r is in the Thai, Lao, Khmer, Burmese, CJK, Hangul or emoji ranges.
func unspaced(r rune) bool {
	return r >= 0x3040 || 0x0E00 <= r && r <= 0x109F || 0x1780 <= r && r <= 0x17FF
}

func (t *counts) count(w word) {
	t.wordCount += min(w.letters, 1)
	t.wordBytes += w.letters
	if w.letters >= shortestWord {
		t.countStem(w.root())
	}
}

// countStem multiplies where it could branch: the processor cannot guess the next word, and a
// wrong guess costs more than all of this.
func (t *counts) countStem(stem uint64) {
	hash := mix(stem)
	entry := lexicon.find(hash)
	t.entries[entry]++
	bucket, sign := hashedBucket(hash, wordBuckets)
	t.words[bucket] += sign * oneIf(entry != stopWord)
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// subject fills the topic and word blocks.
func (t *counts) subject(into []float64) {
	byTopic, byWord := into[:len(topics)], into[len(topics):]
	for i := range byTopic {
		byTopic[i] = float64(t.entries[firstTopic+i])
	}
	for i, n := range t.words {
		byWord[i] = float64(n)
	}
	shrinkToUnit(byTopic, 1.5)
	shrinkToUnit(byWord, 1)
}

// shape centres each feature on ordinary prose and scales it to about ±1. Square roots make the
// first few digits or brackets count most.
func (t *counts) shape(length int, into []float64) {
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
