package extproc

import (
	"io"
	"net/http"
	"slices"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	filterv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/ext_proc/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
)

const (
	buffered = filterv3.ProcessingMode_BUFFERED
	streamed = filterv3.ProcessingMode_STREAMED
	duplex   = filterv3.ProcessingMode_FULL_DUPLEX_STREAMED

	maxChunkBytes = 64_000 // Envoy advises at most 64 KB
)

// exchange speaks the protocol for one HTTP request. Envoy expects a reply in kind to each
// message, except that in duplex mode it keeps no copy of a body: only what is sent back goes on.
type exchange struct {
	stream                    extprocv3.ExternalProcessor_ProcessServer
	requestMode, responseMode filterv3.ProcessingMode_BodySendMode
}

// open returns the first message, which also gives the body modes.
func (x *exchange) open() (*extprocv3.ProcessingRequest, error) {
	first, err := x.stream.Recv()
	x.requestMode, x.responseMode = buffered, buffered // for an Envoy too old to say
	if modes := first.GetProtocolConfig(); modes != nil {
		x.requestMode, x.responseMode = modes.GetRequestBodyMode(), modes.GetResponseBodyMode()
	}
	return first, err
}

// pass lets a message through as it is, but for a routing header that the client sent.
func (x *exchange) pass(message *extprocv3.ProcessingRequest) error {
	var reply extprocv3.ProcessingResponse
	switch m := message.GetRequest().(type) {
	case *extprocv3.ProcessingRequest_RequestHeaders:
		return x.replyToRequestHeaders(unrouted(m.RequestHeaders))
	case *extprocv3.ProcessingRequest_RequestBody:
		return x.replyToRequestBody(echo(x.requestMode, m.RequestBody))
	case *extprocv3.ProcessingRequest_RequestTrailers:
		reply.Response = &extprocv3.ProcessingResponse_RequestTrailers{RequestTrailers: &extprocv3.TrailersResponse{}}
	case *extprocv3.ProcessingRequest_ResponseHeaders:
		reply.Response = &extprocv3.ProcessingResponse_ResponseHeaders{ResponseHeaders: &extprocv3.HeadersResponse{}}
	case *extprocv3.ProcessingRequest_ResponseBody:
		return x.replyToResponseBody(echo(x.responseMode, m.ResponseBody))
	case *extprocv3.ProcessingRequest_ResponseTrailers:
		reply.Response = &extprocv3.ProcessingResponse_ResponseTrailers{ResponseTrailers: &extprocv3.TrailersResponse{}}
	default:
		return nil
	}
	return x.stream.Send(&reply)
}

// leave takes routerd out of a request's path. Ending the stream does that, unless a duplex
// body may be on its way.
func (x *exchange) leave() error {
	for x.requestMode == duplex || x.responseMode == duplex {
		message, err := x.stream.Recv()
		if err != nil {
			return err
		}
		if err := x.pass(message); err != nil {
			return err
		}
	}
	return nil
}

func (x *exchange) replyToRequestHeaders(change *extprocv3.CommonResponse) error {
	return x.stream.Send(&extprocv3.ProcessingResponse{Response: &extprocv3.ProcessingResponse_RequestHeaders{
		RequestHeaders: &extprocv3.HeadersResponse{Response: change},
	}})
}

func (x *exchange) replyToRequestBody(change *extprocv3.CommonResponse) error {
	return x.stream.Send(&extprocv3.ProcessingResponse{Response: &extprocv3.ProcessingResponse_RequestBody{
		RequestBody: &extprocv3.BodyResponse{Response: change},
	}})
}

// replyToResponseHeaders also asks for the body in another mode, which Envoy grants if it allows overrides.
func (x *exchange) replyToResponseHeaders(change *extprocv3.HeaderMutation, mode filterv3.ProcessingMode_BodySendMode) error {
	reply := &extprocv3.ProcessingResponse{Response: &extprocv3.ProcessingResponse_ResponseHeaders{
		ResponseHeaders: &extprocv3.HeadersResponse{Response: &extprocv3.CommonResponse{HeaderMutation: change}},
	}}
	if mode != x.responseMode && (x.responseMode == buffered || x.responseMode == streamed) {
		reply.ModeOverride = &filterv3.ProcessingMode{ResponseBodyMode: mode}
	}
	return x.stream.Send(reply)
}

func (x *exchange) replyToResponseBody(change *extprocv3.CommonResponse) error {
	return x.stream.Send(&extprocv3.ProcessingResponse{Response: &extprocv3.ProcessingResponse_ResponseBody{
		ResponseBody: &extprocv3.BodyResponse{Response: change},
	}})
}

func (x *exchange) awaitResponseHeaders() (*extprocv3.HttpHeaders, error) {
	for {
		message, err := x.stream.Recv()
		if headers := message.GetResponseHeaders(); headers != nil || err != nil {
			return headers, err
		}
		if err := x.pass(message); err != nil {
			return nil, err
		}
	}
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

// streamRequestBody sends a duplex body on, in chunks. last says that nothing follows it.
func (x *exchange) streamRequestBody(body []byte, last bool) error {
	if len(body) == 0 && last {
		return x.replyToRequestBody(echo(duplex, &extprocv3.HttpBody{EndOfStream: true}))
	}
	left := len(body)
	for chunk := range slices.Chunk(body, maxChunkBytes) {
		left -= len(chunk)
		if err := x.replyToRequestBody(echo(duplex, &extprocv3.HttpBody{Body: chunk, EndOfStream: last && left == 0})); err != nil {
			return err
		}
	}
	return nil
}

// echo is the reply that leaves a chunk of body unchanged.
func echo(mode filterv3.ProcessingMode_BodySendMode, chunk *extprocv3.HttpBody) *extprocv3.CommonResponse {
	if mode != duplex {
		return nil
	}
	return &extprocv3.CommonResponse{BodyMutation: &extprocv3.BodyMutation{Mutation: &extprocv3.BodyMutation_StreamedResponse{
		StreamedResponse: &extprocv3.StreamedBodyResponse{Body: chunk.GetBody(), EndOfStream: chunk.GetEndOfStream()},
	}}}
}

func replaceBody(body []byte) *extprocv3.BodyMutation {
	return &extprocv3.BodyMutation{Mutation: &extprocv3.BodyMutation_Body{Body: body}}
}

// unrouted removes a routing header that the client sent, and the route that Envoy chose by it.
func unrouted(headers *extprocv3.HttpHeaders) *extprocv3.CommonResponse {
	if headerOf(headers).Values(providerHeader) == nil {
		return nil
	}
	return &extprocv3.CommonResponse{
		HeaderMutation:  &extprocv3.HeaderMutation{RemoveHeaders: []string{providerHeader}},
		ClearRouteCache: true,
	}
}

func headerOf(headers *extprocv3.HttpHeaders) http.Header {
	header := http.Header{}
	for _, h := range headers.GetHeaders().GetHeaders() {
		header.Add(h.GetKey(), h.GetValue()+string(h.GetRawValue())) // only one of the two is set
	}
	return header
}

func set(name, value string) *corev3.HeaderValueOption {
	return &corev3.HeaderValueOption{
		Header:       &corev3.HeaderValue{Key: name, RawValue: []byte(value)},
		AppendAction: corev3.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD,
	}
}
