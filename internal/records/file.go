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
	"slices"
	"strings"
)

// maxRecordBytes bounds one record, and so the memory that a file without line ends can take.
const maxRecordBytes = 64 << 20

// File is a stream of records. Its first line says which format it has; its name does not.
type File struct {
	source *source
	text   *bufio.Reader
	key    string
	line   int               // lines taken from text
	seen   map[string]string // field names as written, by their folded form
	read   map[string]bool
}

// NewFile reads records from UTF-8 text. A CSV header must name the field key.
func NewFile(text io.Reader, key string) *File {
	s := &source{reader: text}
	return &File{source: s, text: bufio.NewReader(s), key: key, seen: map[string]string{}, read: map[string]bool{}}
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

// Ignored lists the fields that records had and nobody asked for. A misspelt name shows up here.
func (f *File) Ignored() []string {
	ignored := maps.Clone(f.seen)
	maps.DeleteFunc(ignored, func(folded, _ string) bool { return f.read[folded] })
	return slices.Sorted(maps.Values(ignored))
}

func (f *File) detectFormat() (next func() (*Record, error), err error) {
	first, err := f.nextLine()
	if err != nil {
		return nil, err
	}
	switch start := strings.TrimSpace(first); {
	case strings.HasPrefix(start, "["):
		return nil, fmt.Errorf("line %d: this is a JSON array; give one object a line, as from jq -c '.[]'", f.line)
	case start == "{":
		return nil, fmt.Errorf("line %d: this JSON spans lines; give one object a line, as from jq -c", f.line)
	case strings.HasPrefix(start, "{"):
		return f.jsonLines(first), nil
	}
	return f.csv(first)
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
