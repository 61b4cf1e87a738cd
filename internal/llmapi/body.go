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

// readDocument passes on the outline of a JSON body.
func readDocument(body *bufio.Reader, each func(outline []byte)) error {
	var document outline
	for {
		c, err := body.ReadByte()
		if err != nil {
			each(document.take())
			return err
		}
		document.add(c)
	}
}

// readEvents passes on the outline of each server-sent event's data, as soon as the event ends.
func readEvents(body *bufio.Reader, each func(outline []byte)) error {
	const dataField = "data:"
	var (
		data     outline
		column   int
		matched  int // bytes of dataField at the start of this line
		previous byte
	)
	for {
		c, err := body.ReadByte()
		switch {
		case err != nil:
			each(data.take())
			return err
		case c == '\n' && previous == '\r':
		case c == '\n' || c == '\r':
			if column == 0 {
				each(data.take())
			}
			column, matched = 0, 0
		case matched == len(dataField):
			data.add(c)
		default:
			if matched == column && c == dataField[matched] {
				matched++
			}
			column++
		}
		previous = c
	}
}
