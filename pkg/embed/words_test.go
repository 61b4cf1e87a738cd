package embed

import (
	"slices"
	"strings"
	"testing"
)

func TestTopicsDoNotDependOnLineEnds(t *testing.T) {
	names, table := parseTopics(strings.NewReplacer("\r", "", "\n", "\r\n").Replace(topicsFile))
	if len(names) == 0 || !slices.Equal(names, topics) || *table != *lexicon {
		t.Errorf("with CRLF there is another lexicon, of the topics %q; want %q", names, topics)
	}
}
