// Package records reads JSON Lines and CSV files as one kind of record, with named fields.
package records

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strings"
)

const (
	// maxRecordBytes bounds one record, and so the memory that a file without line ends can take.
	maxRecordBytes = 64 << 20
	// maxTitleLines is how many lines, such as an export's title and date, may stand above a header.
	maxTitleLines = 20

	fence   = "```"
	notUTF8 = "the text is not UTF-8; save the file as UTF-8, or convert it with iconv"
)

// Names are the names that one field goes by, the usual one first.
type Names []string

func (n Names) matches(name string) bool {
	return slices.ContainsFunc(n, func(known string) bool { return fold(known) == fold(name) })
}

// File is a stream of records. Its content says which format it has; its name does not.
type File struct {
	source   *source
	text     *bufio.Reader
	required []Names
	line     int               // lines taken from text
	seen     map[string]string // field names as written, by their folded form
	read     map[string]bool
	skipped  []string

	fenced       string // the opening of a Markdown fence around the records, if there is one
	decimalComma bool
}

// NewFile reads records from UTF-8 text. A CSV header must name the key, and each further field.
func NewFile(text io.Reader, key Names, further ...Names) *File {
	s := &source{reader: text}
	return &File{source: s, text: bufio.NewReader(s), required: append([]Names{key}, further...), seen: map[string]string{}, read: map[string]bool{}}
}

// All yields each record that is not blank. A malformed record has its own Err, and more may follow it.
// An error beside the record is the last thing yielded: the rest of the file could not be read.
func (f *File) All() iter.Seq2[*Record, error] {
	return func(yield func(*Record, error) bool) {
		next, err := f.detectFormat()
		for err == nil {
			f.source.taken = 0
			var record *Record
			if record, err = next(); err == nil && !yield(record, nil) {
				return
			}
		}
		if !errors.Is(err, io.EOF) {
			yield(nil, err)
		}
	}
}

// Notes tell of what was passed over: titles and totals, and the fields that nobody asked for.
// A misspelt name shows up here.
func (f *File) Notes() []string {
	notes, ignored := slices.Clone(f.skipped), maps.Clone(f.seen)
	if maps.DeleteFunc(ignored, func(folded, _ string) bool { return f.read[folded] }); len(ignored) > 0 {
		notes = append(notes, "Ignored fields: "+strings.Join(slices.Sorted(maps.Values(ignored)), ", "))
	}
	return notes
}

func (f *File) skip(line int, text string) {
	if len(f.skipped) < maxTitleLines {
		f.skipped = append(f.skipped, fmt.Sprintf("Skipped line %d: %.60q", line, text))
	}
}

var arrayStart = regexp.MustCompile(`^\[\s*([{\]]|$)`)

// detectFormat reads up to the first JSON value or the CSV header.
func (f *File) detectFormat() (next func() (*Record, error), err error) {
	var unknown error // about the line that is most like a header
	for mostCells := -1; len(f.skipped) < maxTitleLines; {
		line, err := f.nextLine()
		if errors.Is(err, io.EOF) && unknown != nil {
			break
		} else if err != nil {
			return nil, err
		}
		start := strings.TrimSpace(line)
		switch {
		case strings.HasPrefix(start, fence):
			f.fenced = fence
			continue
		case unknown != nil && strings.Contains(start, `":`):
			return nil, unknown // in JSON, what stands before the first record is a damaged one
		case start == "{", arrayStart.MatchString(start):
			return f.jsonDocument(line)
		case strings.HasPrefix(start, "{"):
			return f.jsonLines(line), nil
		}
		if header, separator := f.asHeader(line); header != nil {
			return f.csv(header, separator), nil
		}
		if isRemark(line) || strings.HasPrefix(start, "sep=") { // Excel's hint, which the header makes needless
			continue
		}
		if cells := strings.Count(line, ",") + strings.Count(line, ";") + strings.Count(line, "\t"); min(cells, 1) > mostCells {
			mostCells, unknown = min(cells, 1), f.notAHeader(line)
		}
		f.skip(f.line, line)
	}
	return nil, unknown
}

func (f *File) notAHeader(line string) error {
	if strings.HasPrefix(line, "PK\x03\x04") {
		return errors.New("this is a workbook or a zip archive; save the sheet as CSV")
	}
	var names []string
	for _, field := range f.required {
		names = append(names, "a "+field[0]+" column")
	}
	return fmt.Errorf("line %d: %.60q is neither a JSON object nor a CSV header with %s", f.line, line, strings.Join(names, " and "))
}

func isRemark(line string) bool {
	line = strings.TrimSpace(line)
	return strings.HasPrefix(line, "//") || strings.HasPrefix(line, "#") || strings.HasPrefix(line, fence)
}

// nextLine returns the next line that is not blank, without its line end.
func (f *File) nextLine() (string, error) {
	for {
		line, err := f.text.ReadString('\n')
		f.line++
		if err != nil && !errors.Is(err, io.EOF) {
			return "", fmt.Errorf("line %d: %w", f.line, err)
		}
		// Files that were joined with cat have a byte-order mark in the middle.
		if line = strings.TrimPrefix(line, "\ufeff"); strings.TrimSpace(line) != "" {
			return strings.TrimSuffix(line, "\n"), nil
		}
		if err != nil {
			return "", err
		}
	}
}

// source turns every kind of line end into "\n", and stops a record that grows past the limit.
type source struct {
	reader  io.Reader
	taken   int // bytes since the last record
	afterCR bool
}

func (s *source) Read(p []byte) (int, error) {
	if s.taken > maxRecordBytes {
		return 0, fmt.Errorf("a record is longer than %d MiB", maxRecordBytes>>20)
	}
	n, err := s.reader.Read(p)
	s.taken += n
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the file is cut short")
	}
	if !s.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := p[:0]
	for _, b := range p[:n] {
		if b == '\r' {
			kept = append(kept, '\n')
		} else if b != '\n' || !s.afterCR {
			kept = append(kept, b)
		}
		s.afterCR = b == '\r'
	}
	return len(kept), err
}
