package extproc

import (
	"net/http"
	"strconv"
	"strings"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"

	"github.com/routerd/routerd/internal/llmapi"
)

// handleRequest answers the request's messages. If it sent the request to a provider it returns the
// call, even beside an error.
func (s *server) handleRequest(x *exchange, first *extprocv3.ProcessingRequest) (*call, error) {
	headers := first.GetRequestHeaders()
	header := headerOf(headers)
	if held, known := s.stored.Get(llmapi.StoredResponse(header.Get(":path"))); known {
		v := verdict{call: held.lookup(header)}
		return v.call, x.replyToRequestHeaders(v.steer(header))
	}
	if _, known := llmapi.ForPath(header.Get(":path")); !known || header.Get(":method") != http.MethodPost || headers.GetEndOfStream() {
		return nil, x.pass(first)
	}
	switch x.requestMode {
	case buffered:
		return s.handleBuffered(x, first, header)
	case duplex:
		return s.handleDuplex(x, first, header)
	}
	s.warnedModes.Do(func() {
		s.log.Warn("ext_proc routes nothing: request_body_mode must be BUFFERED or FULL_DUPLEX_STREAMED", "mode", x.requestMode.String())
	})
	return nil, x.pass(first)
}

// handleBuffered gets the body once it has answered the headers, and changes both in one reply.
func (s *server) handleBuffered(x *exchange, first *extprocv3.ProcessingRequest, header http.Header) (*call, error) {
	if err := x.pass(first); err != nil {
		return nil, err
	}
	message, err := x.stream.Recv()
	if err != nil {
		return nil, err
	}
	v := s.decide(x, header, message.GetRequestBody().GetBody())
	if v.refusal != nil {
		return nil, x.refuse(v.refusal)
	}
	if v.call == nil {
		return nil, x.pass(message)
	}
	change := v.steer(header)
	if v.body != nil {
		change.BodyMutation = replaceBody(v.body)
	}
	return v.call, x.replyToRequestBody(change)
}

// handleDuplex withholds its answer to the headers until it has collected the body.
func (s *server) handleDuplex(x *exchange, first *extprocv3.ProcessingRequest, header http.Header) (*call, error) {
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

	v := s.decide(x, header, body)
	if v.refusal != nil {
		return nil, x.refuse(v.refusal)
	}
	change := unrouted(first.GetRequestHeaders())
	if v.call != nil {
		change = v.steer(header)
	}
	if v.body != nil {
		body = v.body
	}
	if err := x.replyToRequestHeaders(change); err != nil {
		return v.call, err
	}
	if err := x.streamRequestBody(body, ended); err != nil {
		return v.call, err
	}
	return v.call, x.pass(next)
}

// steer sets the routing header, drops the headers that were meant for routerd, and has Envoy
// choose the route again.
func (v verdict) steer(header http.Header) *extprocv3.CommonResponse {
	mutation := &extprocv3.HeaderMutation{SetHeaders: []*corev3.HeaderValueOption{set(providerHeader, v.call.provider)}}
	for name := range header {
		if name = strings.ToLower(name); strings.HasPrefix(name, ownPrefix) && name != providerHeader {
			mutation.RemoveHeaders = append(mutation.RemoveHeaders, name)
		}
	}
	if v.call.addedUsage { // an event cannot be taken out of a compressed stream
		mutation.SetHeaders = append(mutation.SetHeaders, set("accept-encoding", "identity"))
	}
	if v.path != "" && v.path != header.Get(":path") {
		mutation.SetHeaders = append(mutation.SetHeaders, set(":path", v.path))
	}
	if v.body != nil && header.Get("Content-Length") != "" {
		mutation.SetHeaders = append(mutation.SetHeaders, set("content-length", strconv.Itoa(len(v.body))))
	}
	return &extprocv3.CommonResponse{HeaderMutation: mutation, ClearRouteCache: true}
}
