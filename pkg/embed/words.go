package embed

import (
	_ "embed" // topics.txt
	"math/bits"
	"strings"
)

const (
	shortestWord = 3 // letters
	stemLetters  = 7 // words that agree this far count as one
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
		w.stem = w.stem*257 + uint64(lower)
	}
	w.letters++
}

func (w word) hash() uint64 {
	if w.singular != 0 {
		return mix(w.singular)
	}
	return mix(w.stem)
}

// mix spreads every bit of h over the result.
func mix(h uint64) uint64 {
	hi, lo := bits.Mul64(h^0x5bbafa235bbafa23, 0x9e3779b97f4a7c15)
	hi, lo = bits.Mul64(hi^lo, 0x9e3779b97f4a7c15)
	return hi ^ lo
}

// addHashed adds weight to the bucket that hash picks, with a sign, so that collisions cancel on average.
func addHashed(buckets []float64, hash uint64, weight float64) {
	bucket, _ := bits.Mul64(hash, uint64(len(buckets)))
	buckets[bucket] += weight * float64(int(hash&2)-1)
}

//go:embed topics.txt
var topicsFile string

var topics, lexicon = parseTopics(topicsFile)

// What a lexicon holds for a word that belongs to no topic.
const (
	unlisted = -1
	filler   = -2 // too common to say anything
)

// wordTable maps a word's hash to its topic. Open addressing makes it about three times as fast
// as a map, and it is read for every word of every prompt.
type wordTable [1 << 13]struct {
	check uint32 // never 0 in a slot that is used
	topic int32
}

func (t *wordTable) slot(hash uint64) (index uint64, check uint32) {
	check = uint32(hash>>32) | 1
	index = hash % uint64(len(t))
	for t[index].check != 0 && t[index].check != check {
		index = (index + 1) % uint64(len(t))
	}
	return index, check
}

func (t *wordTable) find(hash uint64) int {
	if index, check := t.slot(hash); t[index].check == check {
		return int(t[index].topic)
	}
	return unlisted
}

// parseTopics reads paragraphs of the form "name: word word …". A word's first listing counts.
func parseTopics(file string) ([]string, *wordTable) {
	var names []string
	table := new(wordTable)
	for paragraph := range strings.SplitSeq(file, "\n\n") {
		if strings.HasPrefix(paragraph, "#") {
			continue
		}
		name, list, _ := strings.Cut(paragraph, ":")
		topic := filler
		if name != "filler" {
			topic = len(names)
			names = append(names, name)
		}
		for text := range strings.FieldsSeq(list) {
			var w word
			for _, r := range text {
				w.add(r)
			}
			if index, check := table.slot(w.hash()); table[index].check == 0 {
				table[index].check, table[index].topic = check, int32(topic)
			}
		}
	}
	return names, table
}
