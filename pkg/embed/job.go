package embed

import (
	"iter"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"
)

// These features tell which job a request belongs to, and how far its conversation has come.
// Each block is zero for a request without such a part, and a zero costs a Route nothing.
const (
	openingBuckets = 32 // the instruction that the first user turn starts with
	jobBuckets     = 32 // the system prompt, the tools and the response format
	depthSize      = 3
)

// hashJob fills the job block. Its three parts add up, so a change to one leaves the others.
func hashJob(in Input, into []float64) {
	const (
		partCopies = 4    // buckets that the tools, or the format, mark; two jobs rarely share them all
		partWeight = 0.75 // makes either count as much as a dozen words of the system prompt
	)
	hashSystemPrompt(in.Messages, into)
	if len(in.Tools) > 0 {
		var set uint64 // a sum, so the order of the tools leaves no trace
		for _, name := range in.Tools {
			set += mix(hashText(name))
		}
		mark(into, set, partCopies, partWeight)
	}
	if in.ResponseFormat != "" {
		mark(into, hashText(in.ResponseFormat), partCopies, partWeight)
	}
}

// hashSystemPrompt hashes the distinct words at the ends of the leading system messages. Every
// word has the same weight, so a name in the prompt moves the features a little, and one line of
// an app's own still shows beside a page of boilerplate.
func hashSystemPrompt(messages []Message, into []float64) {
	const (
		maxMessages = 3
		systemBytes = 1024 // read of each
		wordCopies  = 2    // prompts that differ in one word rarely share both buckets
		// The block grows with the number of words, up to maxLength at about fullWords.
		// Jobs differ more than subjects do, so it may be longer than other blocks.
		fullWords = 50
		maxLength = 3
	)
	var seen [64]uint64 // a Bloom filter with one hash
	for _, m := range messages[:min(len(messages), maxMessages)] {
		if !m.is("system") && !m.is("developer") {
			break
		}
		text := newExcerpt(m.Content, systemBytes)
		for _, part := range [...]string{text.head, text.tail} {
			for hash := range wordHashes(part) {
				if slot, bit := &seen[hash>>6%64], uint64(1)<<(hash%64); *slot&bit == 0 {
					*slot |= bit
					mark(into, hash, wordCopies, 1)
				}
			}
		}
	}
	shrinkToUnit(into, math.Sqrt(wordCopies*fullWords))
	for i := range into {
		into[i] *= maxLength
	}
}

// hashOpening hashes the first few clauses of the first paragraph, each as a whole. An app's
// instruction is the same words every time, in any language, whatever material follows it.
func hashOpening(text string, into []float64) {
	const (
		openingBytes = 256
		maxClauses   = 3
		clauseWords  = 16  // later words do not count
		leadWords    = 3   // also hashed alone, for an instruction that runs on into its material
		firstCopies  = 3   // buckets for the first clause; each later one has one fewer
		weight       = 0.6 // gives the first clause the length of a label
	)
	text, _, _ = strings.Cut(newExcerpt(text, 2*openingBytes).head, "\n\n")
	clauses := 0
	for clause := range strings.FieldsFuncSeq(text, endsClause) {
		var phrase uint64
		words := 0
		for hash := range wordHashes(clause) {
			phrase = mix(phrase + hash)
			if words++; words == leadWords && clauses == 0 {
				mark(into, ^phrase, 1, weight)
			}
			if words == clauseWords {
				break
			}
		}
		if words == 0 {
			continue
		}
		mark(into, phrase, firstCopies-clauses, weight)
		if clauses++; clauses == maxClauses {
			return
		}
	}
}

func endsClause(r rune) bool {
	if r < utf8.RuneSelf {
		return r == '\n' || r == '.' || r == ',' || r == ':' || r == ';' || r == '?' || r == '!' || r == '"' || r == '`'
	}
	return unicode.In(r, unicode.Terminal_Punctuation, unicode.Quotation_Mark) && r != '’'
}

// wordHashes yields a hash of each word, whatever its case. In a script without spaces, each
// character is a word. Numbers of several digits are left out, as are words with a digit in them:
// those are dates, times and ids, which change from one request to the next.
func wordHashes(text string) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		var hash uint64
		length, numeric := 0, false
		flush := func() bool {
			more := length == 0 || numeric && length > 1 || yield(mix(hash))
			hash, length, numeric = 0, 0, false
			return more
		}
		for _, r := range text {
			switch lower := r | 0x20; {
			case 'a' <= lower && lower <= 'z':
				r = lower
			case '0' <= r && r <= '9':
				numeric = true
			case r >= utf8.RuneSelf && !unspaced(r) && (unicode.IsLetter(r) || unicode.IsMark(r)):
				r = unicode.ToLower(r)
			default:
				if !flush() || unspaced(r) && !yield(mix(uint64(r))) {
					return
				}
				continue
			}
			hash, length = hash*stemBase+uint64(r), length+1
		}
		flush()
	}
}

// describeDepth fills the depth block: whether the model has answered before, how often, and
// whether it is now reading a tool's result.
func describeDepth(messages []Message, into []float64) {
	const deep = 8 // answers, at which the second feature is 1
	answers := 0
	for _, m := range messages {
		answers += oneIf(m.is("assistant"))
	}
	if answers == 0 {
		return
	}
	into[0] = 1
	into[1] = min(math.Log(float64(answers))/math.Log(deep), 2)
	into[2] = float64(oneIf(messages[len(messages)-1].is("tool")))
}
