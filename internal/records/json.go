package records

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/jsonc"

	"github.com/routerd/routerd/internal/textfile"
)

// jsonLines reads one object from each line, starting with first.
func (f *File) jsonLines(first string) func() (*Record, error) {
	return func() (_ *Record, err error) {
		line := first
		for first = ""; line == "" || isRemark(line); {
			if line, err = f.nextLine(); err != nil {
				return nil, err
			}
		}
		return f.jsonRecord(f.line, line), nil
	}
}

// jsonDocument reads an array of objects, or objects that span lines, starting with the line first.
// It holds all of the text at once, so the limit for one record applies to the whole.
func (f *File) jsonDocument(first string) (func() (*Record, error), error) {
	text, err := io.ReadAll(io.MultiReader(strings.NewReader(first+"\n"), f.text))
	if err != nil {
		return nil, fmt.Errorf("line %d: %w; give one JSON object a line, as from jq -c", f.line, err)
	}
	text = jsonc.ToJSON(textfile.Unfence(append([]byte(f.fenced), text...))) // which keeps every offset
	decoder := json.NewDecoder(bytes.NewReader(text))
	isArray := strings.HasPrefix(strings.TrimSpace(first), "[")
	if isArray {
		_, _ = decoder.Token()
	}
	line, counted := f.line, 0
	return func() (*Record, error) {
		if isArray && !decoder.More() {
			if _, err := decoder.Token(); err != nil || decoder.More() {
				return nil, fmt.Errorf("after line %d: the JSON array is cut short, or more follows it", line)
			}
			return nil, io.EOF
		}
		var object json.RawMessage
		if err := decoder.Decode(&object); errors.Is(err, io.EOF) && !isArray {
			return nil, err
		} else if err != nil {
			return nil, fmt.Errorf("after line %d: not valid JSON: %s", line, err.Error())
		}
		start := int(decoder.InputOffset()) - len(object)
		line, counted = line+bytes.Count(text[counted:start], []byte("\n")), start
		return f.jsonRecord(line, string(object)), nil
	}, nil
}

func (f *File) jsonRecord(line int, text string) *Record {
	record := f.newRecord(line)
	if !utf8.ValidString(text) {
		record.Failf(notUTF8)
		return record
	}
	var object map[string]any
	rest, err := decodeJSON(text, &object)
	if err != nil || rest != "" {
		rest, err = decodeJSON(string(jsonc.ToJSON([]byte(text))), &object)
	}
	switch {
	case err != nil && (strings.Contains(err.Error(), "'N'") || strings.Contains(err.Error(), "'I'")):
		record.Failf("not a JSON object: %v; write null in place of None, NaN and Infinity", err)
	case err != nil:
		record.Failf("not a JSON object: %v", err)
	case rest != "" && rest != ",":
		record.Failf("%.20q follows the JSON object; give one object a line", rest)
	}
	for name, value := range object {
		record.set(name, value)
	}
	return record
}

// decodeJSON reads the first value in text, and returns what follows it.
func decodeJSON(text string, into any) (rest string, err error) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	err = decoder.Decode(into)
	return strings.TrimSpace(text[decoder.InputOffset():]), err
}
