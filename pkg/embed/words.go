package embed

import (
	"cmp"
	_ "embed" // topics.txt
	"strings"
)

const (
	shortestWord = 3 // letters
	stemLetters  = 7 // words that agree this far count as one
	stemBase     = 257
)

// word is a word being read, reduced to its stem.
type word struct {
	stem     uint64
	singular uint64 // the stem before a final s
	letters  int
}

func (w *word) add(lower rune) {
	w.singular = 0
	if w.letters < stemLetters {
		if lower == 's' && w.letters >= shortestWord {
			w.singular = w.stem
		}
		w.stem = w.stem*stemBase + uint64(lower)
	}
	w.letters++
}

// root is the stem, without a plural's s.
func (w word) root() uint64 { return cmp.Or(w.singular, w.stem) }

//go:embed topics.txt
var topicsFile string

var topics, lexicon = parseTopics(topicsFile)

// A lexicon's entries.
const (
	unlisted = iota
	stopWord // too common to say anything
	firstTopic
)

// wordTable maps a word's hash to its entry. Open addressing makes it about three times as fast
// as a map, and it is read for every word of every prompt.
type wordTable struct {
	checks  [wordSlots]uint32 // never 0 in a slot that is used
	entries [wordSlots]uint8
}

const wordSlots = 1 << 13

// slot returns where the word is, or else where it would go.
func (t *wordTable) slot(hash uint64) (index uint64, check uint32) {
	check = uint32(hash>>32) | 1
	index = hash % wordSlots
	for min(t.checks[index], t.checks[index]^check) != 0 { // neither empty nor a match, in one branch
		index = (index + 1) % wordSlots
	}
	return index, check
}

func (t *wordTable) find(hash uint64) uint8 {
	index, _ := t.slot(hash)
	return t.entries[index]
}

// parseTopics reads paragraphs of the form "name: word word …". A word's first listing counts.
func parseTopics(file string) ([]string, *wordTable) {
	var names []string
	table := new(wordTable)
	file = strings.ReplaceAll(file, "\r\n", "\n") // Git may check the file out with either line end
	for paragraph := range strings.SplitSeq(file, "\n\n") {
		if strings.HasPrefix(paragraph, "#") {
			continue
		}
		name, list, _ := strings.Cut(paragraph, ":")
		entry := stopWord
		if name != "filler" {
			entry = firstTopic + len(names)
			names = append(names, name)
		}
		for text := range strings.FieldsSeq(list) {
			var w word
			for _, r := range text {
				w.add(r)
			}
			if index, check := table.slot(mix(w.root())); table.checks[index] == 0 {
				table.checks[index], table.entries[index] = check, uint8(entry)
			}
		}
	}
	return names, table
}
