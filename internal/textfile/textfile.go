// Package textfile reads users' text files as UTF-8, however they were saved.
package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// Open opens path, or standard input for "-". It undoes gzip, UTF-16 and a byte-order mark,
// which it knows by the content and not by the name. Line ends are left as they are.
func Open(path string) (io.ReadCloser, error) {
	file := io.NopCloser(os.Stdin)
	if path != Stdin {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	text, err := decode(file)
	if err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return struct {
		io.Reader
		io.Closer
	}{text, file}, nil
}

// Read returns all that Open gives, unless that is more than maxBytes, a whole number of KiB.
func Read(path string, maxBytes int) ([]byte, error) {
	file, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, int64(maxBytes)+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(text) > maxBytes {
		limit := fmt.Sprintf("%d KiB", maxBytes>>10)
		if maxBytes%(1<<20) == 0 {
			limit = fmt.Sprintf("%d MiB", maxBytes>>20)
		}
		return nil, fmt.Errorf("%s: the file is larger than the limit of %s", path, limit)
	}
	return text, nil
}

func decode(raw io.Reader) (io.Reader, error) {
	r, head, err := peek(raw)
	if err == nil && bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		if raw, err = gzip.NewReader(r); err == nil {
			r, head, err = peek(raw)
		}
	}
	if err != nil {
		return nil, err
	}
	// Without a mark, UTF-16 shows by the zero half of its first character.
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		_, err = r.Discard(3)
		return r, err
	case bytes.HasPrefix(head, []byte("\xff\xfe")), len(head) > 1 && head[0] != 0 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(r), nil
	case bytes.HasPrefix(head, []byte("\xfe\xff")), len(head) > 1 && head[0] == 0 && head[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(r), nil
	}
	return r, nil
}

// peek returns the first bytes of raw, and a reader that still starts with them.
func peek(raw io.Reader) (*bufio.Reader, []byte, error) {
	r := bufio.NewReader(raw)
	head, err := r.Peek(3)
	if err == io.EOF {
		err = nil
	}
	return r, head, err
}
