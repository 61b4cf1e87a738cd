package records

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

func newCSVReader(text io.Reader, separator rune) *csv.Reader {
	reader := csv.NewReader(text)
	reader.Comma, reader.TrimLeadingSpace, reader.FieldsPerRecord = separator, separator != '\t', -1
	return reader
}

// asHeader splits a line into column names, if it has all that are required.
func (f *File) asHeader(line string) (header []string, separator rune) {
	separator = slices.MaxFunc([]rune{',', ';', '\t'}, func(a, b rune) int {
		return strings.Count(line, string(a)) - strings.Count(line, string(b))
	})
	header, _ = newCSVReader(strings.NewReader(line), separator).Read()
	for _, names := range f.required {
		if !slices.ContainsFunc(header, names.matches) {
			return nil, 0
		}
	}
	for blank(header[len(header)-1:]) {
		header = header[:len(header)-1]
	}
	return header, separator
}

func (f *File) csv(header []string, separator rune) func() (*Record, error) {
	reader, above := newCSVReader(f.text, separator), f.line
	f.decimalComma = separator == ';'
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
			line, _ := reader.FieldPos(0)
			switch {
			case blank(cells), cells[0] == fence && len(cells) == 1:
			case slices.EqualFunc(cells[:min(len(cells), len(header))], header, func(a, b string) bool { return fold(a) == fold(b) }):
				// Files that were joined repeat their header.
			case f.isTotal(header, cells):
				f.skip(above+line, cells[0])
			default:
				return f.csvRecord(above+line, header, cells), nil
			}
		}
	}
}

// isTotal knows a spreadsheet's row of sums: it says so in its first cell, and has no key of its own.
func (f *File) isTotal(header, cells []string) bool {
	key := slices.IndexFunc(header, f.required[0].matches)
	return Names{"total", "totals", "grand total", "sum", "average", "mean"}.matches(cells[0]) &&
		(key == 0 || key >= len(cells) || blank(cells[key:key+1]))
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
