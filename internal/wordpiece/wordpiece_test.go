package wordpiece_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/wordpiece"
)

// test/embedders compares whole vocabularies with the Python library; these cases need no download.
const spec = `{
 "normalizer": {"type": "BertNormalizer", "clean_text": true, "handle_chinese_chars": true, "lowercase": true},
 "pre_tokenizer": {"type": "Sequence", "pretokenizers": [{"type": "BertPreTokenizer"}]},
 "added_tokens": [{"content": "[UNK]", "special": true}],
 "model": {"type": "WordPiece", "unk_token": "[UNK]", "continuing_subword_prefix": "##", "max_input_chars_per_word": 8,
  "vocab": {"[UNK]": 0, "cafe": 1, "##s": 2, "ca": 3, "$": 4, "中": 5, "文": 6}}}`

func TestTokens(t *testing.T) {
	tokenizer, err := wordpiece.Parse([]byte(spec))
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string][]int{
		"":                     nil,
		"CAFÉS\u00a0ca":        {1, 2, 3},
		"cafe$中文":              {1, 4, 5, 6},
		"ca\x00\u200b\xfffe":   {1},
		"cafex 🙂 cafe":         {0, 0, 1},
		"cafessss cafesssss\n": {1, 2, 2, 2, 2, 0},
	} {
		if got := tokenizer.Append(nil, text); !slices.Equal(got, want) {
			t.Errorf("%q: got %v, want %v", text, got, want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`"WordPiece"`, `"BPE"`, `its model is "BPE"`},
		{`"BertNormalizer"`, `"NFKC"`, `its normalizer is "NFKC"`},
		{`{"type": "BertPreTokenizer"}`, `{"type": "BertPreTokenizer"}, {"type": "Digits"}`, `its pre_tokenizer is "Sequence"`},
		{`"special": true`, `"special": false`, "added words"},
		{`"文": 6`, `"文": 7`, "has id 7"},
		{`"unk_token": "[UNK]"`, `"unk_token": "?"`, "unknown token"},
		{`}}}`, ``, "not a tokenizer"},
	} {
		_, err := wordpiece.Parse([]byte(strings.Replace(spec, c.old, c.new, 1)))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s: got %v, want %q", c.new, err, c.want)
		}
	}
}
