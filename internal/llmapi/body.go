package llmapi

import (
	"bufio"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"strings"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
)

// decompress undoes a Content-Encoding.
func decompress(body io.Reader, encoding string) (io.ReadCloser, error) {
	const maxZstdWindow = 8 << 20 // what HTTP allows
	switch strings.ToLower(encoding) {
	case "", "identity":
		return io.NopCloser(body), nil
	case "gzip", "x-gzip":
		return gzip.NewReader(body)
	case "deflate":
		return zlib.NewReader(body)
	case "br":
		return io.NopCloser(brotli.NewReader(body)), nil
	case "zstd":
		// A concurrency of 1 reads on the caller's goroutine, and never ahead.
		decoder, err := zstd.NewReader(body, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		if err != nil {
			return nil, err
		}
		return decoder.IOReadCloser(), nil
	}
	return nil, fmt.Errorf("unknown content-encoding %.40q", encoding)
}

// skipBlank passes over white space and a byte order mark, and returns the next byte without taking it.
func skipBlank(body *bufio.Reader) (byte, error) {
	for {
		c, err := body.ReadByte()
		if err != nil {
			return 0, err
		}
		if strings.IndexByte(" \t\r\n\uFEFF", c) < 0 {
			return c, body.UnreadByte()
		}
	}
}

// readObjects outlines a JSON object, or each object of a list, which is how Gemini streams by default.
func readObjects(body *bufio.Reader, into *outline, ended func()) error {
	for {
		c, err := body.ReadByte()
		if err != nil {
			return err
		}
		if into.depth > 0 || c == '{' {
			if into.add(c); into.depth == 0 {
				ended()
			}
		}
	}
}

// readEvents outlines each server-sent event's data.
func readEvents(body *bufio.Reader, into *outline, ended func()) error {
	const dataField = "data:"
	var (
		column   int
		matched  int // bytes of dataField at the start of this line
		previous byte
	)
	for {
		c, err := body.ReadByte()
		switch {
		case err != nil:
			ended()
			return err
		case c == '\n' && previous == '\r':
		case c == '\n' || c == '\r':
			if column == 0 {
				ended()
			}
			column, matched = 0, 0
		case matched == len(dataField):
			into.add(c)
		default:
			if matched == column && c == dataField[matched] {
				matched++
			}
			column++
		}
		previous = c
	}
}
