package textfile

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// encodings returns text as various programs would save it.
func encodings(t *testing.T, text string) [][]byte {
	all := [][]byte{[]byte(text), []byte("\ufeff" + text)}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			raw, err := unicode.UTF16(order, mark).NewEncoder().Bytes([]byte(text))
			if err != nil {
				t.Fatal(err)
			}
			all = append(all, raw)
		}
	}
	for _, raw := range all {
		var zipped bytes.Buffer
		w := gzip.NewWriter(&zipped)
		if _, err := w.Write(raw); err != nil || w.Close() != nil {
			t.Fatal(err)
		}
		all = append(all, zipped.Bytes())
	}
	return all
}

func FuzzEveryEncodingReadsAlike(f *testing.F) {
	f.Add("")
	f.Add("é, 道 👩‍🔬\r\n")
	f.Fuzz(func(t *testing.T, rest string) {
		if !utf8.ValidString(rest) || strings.HasPrefix(rest, "\x00") {
			t.Skip()
		}
		want := "{" + rest
		for _, raw := range encodings(t, want) {
			text, err := decode(bytes.NewReader(raw))
			if err != nil {
				t.Fatalf("%q: %v", raw, err)
			}
			if got, err := io.ReadAll(text); err != nil || string(got) != want {
				t.Errorf("%q: got %q, %v", raw, got, err)
			}
		}
	})
}

func TestErrorsNameTheFile(t *testing.T) {
	dir := t.TempDir()
	broken := filepath.Join(dir, "broken.gz")
	if err := os.WriteFile(broken, []byte("\x1f\x8bnot gzip at all"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{dir, broken, filepath.Join(dir, "absent")} {
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestReadLimitsTheTextAndNotTheFile(t *testing.T) {
	const limit = 1 << 10
	path := filepath.Join(t.TempDir(), "text")
	for size, want := range map[int]string{limit: "", limit + 1: "limit of 1 KiB"} {
		for i, raw := range encodings(t, strings.Repeat("a", size)) {
			if err := os.WriteFile(path, raw, 0o600); err != nil {
				t.Fatal(err)
			}
			text, err := Read(path, limit)
			if want == "" && (err != nil || len(text) != size) || want != "" && (err == nil || !strings.Contains(err.Error(), want)) {
				t.Errorf("%d bytes in encoding %d: got %d, %v", size, i, len(text), err)
			}
		}
	}
}
