package extproc

import (
	"io"
	"net/http"
	"strconv"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"

	"github.com/routerd/routerd/internal/llmapi"
)

// handleRequest answers the request's messages. If it routed the request it returns the call,
// even beside an error.
func (s *server) handleRequest(x *exchange, first *extprocv3.ProcessingRequest) (*call, error) {
	headers := first.GetRequestHeaders()
	header := headerOf(headers)
	api, known := llmapi.ForPath(header.Get(":path"))
	if !known || header.Get(":method") != http.MethodPost || headers.GetEndOfStream() {
		return nil, x.pass(first)
	}
	switch x.requestMode {
	case buffered:
		return s.handleBuffered(x, first, api, header)
	case duplex:
		return s.handleDuplex(x, first, api, header)
	}
	s.warnedModes.Do(func() {
		s.log.Warn("ext_proc routes nothing: request_body_mode must be BUFFERED or FULL_DUPLEX_STREAMED", "mode", x.requestMode.String())
	})
	return nil, x.pass(first)
}

// handleBuffered gets the body once it has answered the headers, and changes both in one reply.
func (s *server) handleBuffered(x *exchange, first *extprocv3.ProcessingRequest, api llmapi.API, header http.Header) (*call, error) {
	if err := x.pass(first); err != nil {
		return nil, err
	}
	message, err := x.stream.Recv()
	if err != nil {
		return nil, err
	}
	routed, body, refused := s.decide(x.stream.Context(), api, header, message.GetRequestBody().GetBody())
	if refused != nil {
		return nil, x.refuse(refused)
	}
	if routed == nil {
		return nil, x.pass(message)
	}
	change := routed.steer(header, len(body))
	change.BodyMutation = &extprocv3.BodyMutation{Mutation: &extprocv3.BodyMutation_Body{Body: body}}
	return routed, x.replyToRequestBody(change)
}

// handleDuplex withholds its answer to the headers until it has collected the body.
func (s *server) handleDuplex(x *exchange, first *extprocv3.ProcessingRequest, api llmapi.API, header http.Header) (*call, error) {
	var (
		body  []byte
		ended bool                         // by the last chunk
		next  *extprocv3.ProcessingRequest // what followed the body otherwise: trailers
	)
	for !ended && next == nil && len(body) <= maxBodyBytes {
		message, err := x.stream.Recv()
		if err != nil {
			return nil, err
		}
		chunk := message.GetRequestBody()
		if chunk == nil {
			next = message
		}
		body, ended = append(body, chunk.GetBody()...), chunk.GetEndOfStream()
	}

	routed, rewritten, refused := s.decide(x.stream.Context(), api, header, body)
	if refused != nil {
		return nil, x.refuse(refused)
	}
	change := unrouted(first.GetRequestHeaders())
	if routed != nil {
		change, body = routed.steer(header, len(rewritten)), rewritten
	}
	if err := x.replyToRequestHeaders(change); err != nil {
		return routed, err
	}
	if err := x.streamRequestBody(body, ended); err != nil {
		return routed, err
	}
	return routed, x.pass(next)
}

// steer sets the routing header, drops the headers that were meant for routerd, and has Envoy
// choose the route again.
func (c *call) steer(header http.Header, bodyBytes int) *extprocv3.CommonResponse {
	mutation := &extprocv3.HeaderMutation{
		SetHeaders:    []*corev3.HeaderValueOption{set(providerHeader, c.decision.GetProvider())},
		RemoveHeaders: []string{sessionHeader},
	}
	for key := range labelsOf(header) {
		mutation.RemoveHeaders = append(mutation.RemoveHeaders, labelPrefix+key)
	}
	if header.Get("Content-Length") != "" {
		mutation.SetHeaders = append(mutation.SetHeaders, set("content-length", strconv.Itoa(bodyBytes)))
	}
	return &extprocv3.CommonResponse{HeaderMutation: mutation, ClearRouteCache: true}
}

// refuse answers the client in the provider's place, which ends the exchange.
func (x *exchange) refuse(response *extprocv3.ImmediateResponse) error {
	err := x.stream.Send(&extprocv3.ProcessingResponse{
		Response: &extprocv3.ProcessingResponse_ImmediateResponse{ImmediateResponse: response},
	})
	if err != nil {
		return err
	}
	return io.EOF
}
