package wordpiece

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// file is the part of Hugging Face's tokenizer.json that decides a text's tokens.
type file struct {
	Normalizer   step `json:"normalizer"`
	PreTokenizer step `json:"pre_tokenizer"`
	AddedTokens  []struct {
		Content string `json:"content"`
		Special bool   `json:"special"`
	} `json:"added_tokens"`
	Model struct {
		Type         string          `json:"type"`
		Unknown      string          `json:"unk_token"`
		Prefix       string          `json:"continuing_subword_prefix"`
		MaxWordRunes int             `json:"max_input_chars_per_word"`
		Vocabulary   json.RawMessage `json:"vocab"` // its form depends on Type
	} `json:"model"`
}

// step is a normalizer or a pre-tokenizer.
type step struct {
	Type          string `json:"type"`
	Normalizers   []step `json:"normalizers"`
	PreTokenizers []step `json:"pretokenizers"`
	CleanText     bool   `json:"clean_text"`
	SplitChinese  bool   `json:"handle_chinese_chars"`
	StripAccents  *bool  `json:"strip_accents"` // nil: as Lowercase
	Lowercase     bool   `json:"lowercase"`
}

// single returns the step of a sequence of one, or else s.
func (s step) single() step {
	if inner := append(s.Normalizers, s.PreTokenizers...); len(inner) == 1 {
		return inner[0].single()
	}
	return s
}

// Parse reads a tokenizer.json. It refuses any that it could not follow exactly.
func Parse(data []byte) (*Tokenizer, error) {
	var f file
	if err := json.Unmarshal(data, &f); err != nil {
		return nil, fmt.Errorf("not a tokenizer: %w", err)
	}
	if f.Model.Type == "" && f.Model.MaxWordRunes > 0 { // older files leave the type out; no other has this key
		f.Model.Type = "WordPiece"
	}
	if err := f.supported(); err != nil {
		return nil, err
	}
	normalizer := f.Normalizer.single()
	t := &Tokenizer{
		continuations: map[string]int{},
		maxWordRunes:  f.Model.MaxWordRunes,
		cleanText:     normalizer.CleanText,
		splitChinese:  normalizer.SplitChinese,
		stripAccents:  normalizer.Lowercase,
		lowercase:     normalizer.Lowercase,
	}
	if normalizer.StripAccents != nil {
		t.stripAccents = *normalizer.StripAccents
	}
	if err := json.Unmarshal(f.Model.Vocabulary, &t.vocabulary); err != nil {
		return nil, fmt.Errorf("vocabulary: %w", err)
	}
	for token, id := range t.vocabulary {
		if id < 0 || id >= len(t.vocabulary) {
			return nil, fmt.Errorf("vocabulary: %q has id %d, among %d tokens", token, id, len(t.vocabulary))
		}
		if piece, ok := strings.CutPrefix(token, f.Model.Prefix); ok {
			t.continuations[piece] = id
		}
		t.longestPiece = max(t.longestPiece, len(token))
	}
	var ok bool
	if t.unknown, ok = t.vocabulary[f.Model.Unknown]; !ok {
		return nil, fmt.Errorf("vocabulary: the unknown token %q is missing", f.Model.Unknown)
	}
	return t, nil
}

func (f file) supported() error {
	for _, part := range []struct{ name, got, want string }{
		{"model", f.Model.Type, "WordPiece"},
		{"normalizer", f.Normalizer.single().Type, "BertNormalizer"},
		{"pre_tokenizer", f.PreTokenizer.single().Type, "BertPreTokenizer"},
	} {
		if part.got != part.want {
			return fmt.Errorf("unsupported tokenizer: its %s is %q, and only %s is supported", part.name, part.got, part.want)
		}
	}
	for _, added := range f.AddedTokens {
		if !added.Special {
			return fmt.Errorf("unsupported tokenizer: it has added words, such as %q", added.Content)
		}
	}
	if f.Model.MaxWordRunes < 1 {
		return errors.New("max_input_chars_per_word: must be positive")
	}
	return nil
}
