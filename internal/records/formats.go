package records

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

const notUTF8 = "the text is not UTF-8; save the file as UTF-8, or convert it with iconv"

func (f *File) jsonLines(first string) func() (*Record, error) {
	return func() (*Record, error) {
		line := first
		if first = ""; line == "" {
			var err error
			if line, err = f.nextLine(); err != nil {
				return nil, err
			}
		}
		record := f.newRecord(f.line)
		if !utf8.ValidString(line) {
			record.Failf(notUTF8)
			return record, nil
		}
		var object map[string]any
		decoder := json.NewDecoder(strings.NewReader(line))
		decoder.UseNumber()
		if err := decoder.Decode(&object); err != nil {
			record.Failf("not a JSON object: %v", err)
		} else if rest := strings.TrimSpace(line[decoder.InputOffset():]); rest != "" {
			record.Failf("%.20q follows the JSON object; give one object a line", rest)
		}
		for name, value := range object {
			record.set(name, value)
		}
		return record, nil
	}
}

func (f *File) csv(first string) (func() (*Record, error), error) {
	if strings.HasPrefix(first, "sep=") { // Excel's hint, which the header makes needless.
		var err error
		if first, err = f.nextLine(); err != nil {
			return nil, err
		}
	}
	reader := csv.NewReader(io.MultiReader(strings.NewReader(first+"\n"), f.text))
	reader.Comma = slices.MaxFunc([]rune{',', ';', '\t'}, func(a, b rune) int {
		return strings.Count(first, string(a)) - strings.Count(first, string(b))
	})
	reader.TrimLeadingSpace = reader.Comma != '\t'
	reader.FieldsPerRecord = -1
	header, err := reader.Read()
	if err != nil || !slices.ContainsFunc(header, func(name string) bool { return fold(name) == fold(f.key) }) {
		return nil, fmt.Errorf("line %d: %.60q is neither a JSON object nor a CSV header with a %s column", f.line, first, f.key)
	}
	for len(header) > 0 && strings.TrimSpace(header[len(header)-1]) == "" {
		header = header[:len(header)-1]
	}
	above := f.line - 1
	return func() (*Record, error) {
		for {
			cells, err := reader.Read()
			if malformed, ok := errors.AsType[*csv.ParseError](err); ok {
				record := f.newRecord(above + malformed.StartLine)
				record.Failf("%v, found on line %d", malformed.Err, above+malformed.Line)
				return record, nil
			}
			if err != nil {
				return nil, err
			}
			if !blank(cells) {
				line, _ := reader.FieldPos(0)
				return f.csvRecord(above+line, header, cells), nil
			}
		}
	}, nil
}

func (f *File) csvRecord(line int, header, cells []string) *Record {
	record := f.newRecord(line)
	if len(cells) < len(header) || !blank(cells[len(header):]) {
		record.Failf("%d fields, where the header has %d; quote any field that holds a separator", len(cells), len(header))
		return record
	}
	for i, name := range header {
		if !utf8.ValidString(cells[i]) {
			record.Failf(notUTF8)
		}
		if cell := strings.TrimSpace(cells[i]); cell != "" {
			record.set(name, cell)
		}
	}
	return record
}

func blank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return strings.TrimSpace(cell) != "" })
}
