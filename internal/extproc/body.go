package extproc

import (
	"cmp"
	"io"

	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"

	"github.com/routerd/routerd/internal/llmapi"
)

// responseBody reads a response's chunks off the stream. Each is released to the client once it
// has been read, and before the next is awaited: so nothing is held back, and yet a response's
// id is on record before the client can continue from it.
type responseBody struct {
	x      *exchange
	hider  *llmapi.UsageHider           // nil if the client gets every byte
	held   *extprocv3.ProcessingRequest // not yet answered
	unread []byte
	ended  bool
	err    error // why the stream broke
}

func (b *responseBody) Read(into []byte) (int, error) {
	for len(b.unread) == 0 {
		if b.err != nil {
			return 0, io.ErrUnexpectedEOF
		}
		if b.ended {
			return 0, io.EOF
		}
		b.advance()
	}
	n := copy(into, b.unread)
	b.unread = b.unread[n:]
	return n, nil
}

func (b *responseBody) advance() {
	if b.err = b.release(nil); b.err != nil {
		return
	}
	b.held, b.err = b.x.stream.Recv()
	b.unread = b.held.GetResponseBody().GetBody()
	b.ended = b.held.GetResponseBody().GetEndOfStream() || b.held.GetResponseTrailers() != nil
}

// release answers the held message. Envoy changes the headers only if it has buffered the body.
func (b *responseBody) release(headers *extprocv3.HeaderMutation) error {
	chunk := b.held.GetResponseBody()
	if chunk == nil {
		return b.x.pass(b.held)
	}
	change := &extprocv3.CommonResponse{HeaderMutation: headers}
	if b.hider != nil {
		chunk = &extprocv3.HttpBody{Body: b.hider.Filter(chunk.GetBody(), chunk.GetEndOfStream()), EndOfStream: chunk.GetEndOfStream()}
		change.BodyMutation = replaceBody(chunk.GetBody())
	}
	return b.x.replyToResponseBody(cmp.Or(echo(b.x.responseMode, chunk), change))
}

// finish releases the rest of the body. It returns nil if the body came to its end.
func (b *responseBody) finish(headers *extprocv3.HeaderMutation) error {
	for !b.ended && b.err == nil {
		b.advance()
	}
	if b.err != nil {
		return b.err
	}
	_ = b.release(headers) // the provider has served, even if the client has just left
	return nil
}
