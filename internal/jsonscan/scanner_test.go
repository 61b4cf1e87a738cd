package jsonscan

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"
)

func decode(s *Scanner) any {
	switch s.Peek() {
	case '{':
		object := map[string]any{}
		for key := range s.Members {
			object[key] = decode(s)
		}
		return object
	case '[':
		array := []any{}
		for range s.Items {
			array = append(array, decode(s))
		}
		return array
	case '"':
		return s.Text().String()
	}
	var scalar any
	_ = json.Unmarshal([]byte(s.Raw()), &scalar)
	return scalar
}

func FuzzAgreesWithEncodingJSON(f *testing.F) {
	for _, document := range []string{
		` {"a" : [1, -0.5e+3, true, false, null, {}, []], "b\u00e9": "long enough for a word \"\\\/\b\f\n\r\t é"} `,
		`"\ud83d\ude42 \ud83d \ude42 \ud83d\u0041 \u0000"`, "\"eight or more \xff\xa2\xdc bytes\"", "\"eight or more \n bytes\"",
		``, ` `, `{`, `{"a"}`, `{"a":}`, `{"a":1,}`, `{1:2}`, `[1,]`, `[,]`, `[1 2]`, `[1}`, `1 2`, "1\x00",
		`01`, `-`, `1.`, `.5`, `1e`, `+1`, `tru`, `"`, `"\`, `"\x"`, `"\u12"`, `"\u12g4"`,
	} {
		f.Add(document)
	}
	f.Fuzz(func(t *testing.T, document string) {
		if len(document) > maxDepth {
			return
		}
		valid := json.Valid([]byte(document))
		skipped, read := New(document), New(document)
		skipped.Raw()
		got := decode(read)
		if skipped.Done() != valid || read.Done() != valid {
			t.Fatalf("valid: %v, but skipping said %v and reading %v", valid, skipped.Done(), read.Done())
		}
		var want any
		if utf8.ValidString(document) && json.Unmarshal([]byte(document), &want) == nil && !reflect.DeepEqual(got, want) {
			t.Errorf("got %#v, want %#v", got, want)
		}
	})
}

func TestDepthIsBounded(t *testing.T) {
	for depth, want := range map[int]bool{maxDepth: true, maxDepth + 1: false, 1 << 20: false} {
		s := New(strings.Repeat("[", depth) + strings.Repeat("]", depth))
		if s.Raw(); s.Done() != want {
			t.Errorf("depth %d: got %v", depth, s.Done())
		}
	}
}

func TestCutSplitsNothing(t *testing.T) {
	const text = Text(`a\\\\\"\u00e9é秋\\u0041\n\\ and \ud83d\ude42\ud83d\ude42 plain words`)
	for at := range len(text) + 2 {
		before, after := text.Cut(at)
		if before.String()+after.String() != text.String() || !utf8.ValidString(string(before)) || len(before) > at || len(before) < at-12 {
			t.Errorf("at %d: %q, %q", at, before, after)
		}
	}
}
