package embed

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func FuzzASCIIPathCountsAsRunesDo(f *testing.F) {
	f.Add(topicsFile[:questionBytes])
	pieces := []string{"a", "s", "S", "Z", "z", "A", "the", "law", "Python", "equations", " ", " ", "\n", "7", "@", "[", "`", "{", "\x00", "é", "法", "\xe1", "\xff"}
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		var text strings.Builder
		for range rng.IntN(400) {
			text.WriteString(pieces[rng.IntN(len(pieces))])
		}
		f.Add(text.String())
	}
	f.Fuzz(func(t *testing.T, text string) {
		var want counts
		for rest := text; rest != ""; {
			rest = want.scanRunes(rest)
		}
		if got := read(excerpt{head: text}); got != want {
			t.Errorf("%q:\n got %v\nwant %v", text, got, want)
		}
	})
}
