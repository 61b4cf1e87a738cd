package routerd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"go.opentelemetry.io/otel/propagation"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Decision says which provider should serve a request.
type Decision struct {
	*routerdv1.RouteResponse
	// Err is why the fallback was used, in which case only Provider is set. It is nil if the daemon decided.
	Err error
}

// ModelFor returns the model name to write into a request for the decision's provider or one of its fallbacks.
func (d Decision) ModelFor(provider string) string {
	return cmp.Or(d.GetSendAs()[provider], provider)
}

// Route asks which provider should serve a request, within the trace of ctx.
//
// If the daemon is down or slow, the decision names [Options.Fallback]. The caller's own mistakes
// and the daemon's deliberate refusals are always returned, as gRPC status errors.
func (c *Client) Route(ctx context.Context, request *routerdv1.RouteRequest) (Decision, error) {
	return c.RouteOr(ctx, request, c.options.Fallback)
}

// RouteOr is [Client.Route] with a fallback for this request alone; "" means none.
func (c *Client) RouteOr(ctx context.Context, request *routerdv1.RouteRequest, fallback string) (Decision, error) {
	ctx, cancel := context.WithTimeout(withTrace(ctx), c.options.Timeout)
	defer cancel()
	request = sendable(request)
	response, err := c.service.Route(ctx, request)
	if err == nil {
		return Decision{RouteResponse: response}, nil
	}
	if status.Code(err) == codes.Internal { // also gRPC's code for a request that it cannot encode
		if _, err := proto.Marshal(request); err != nil {
			return Decision{}, status.Error(codes.InvalidArgument, err.Error())
		}
	}
	if refused(err) || errors.Is(ctx.Err(), context.Canceled) || !permits(request, fallback) {
		return Decision{}, err
	}
	c.options.OnError(fmt.Errorf("routerd: using the fallback: %w", err))
	return Decision{RouteResponse: &routerdv1.RouteResponse{Provider: fallback}, Err: err}, nil
}

// refused tells an answer of "no" from the lack of an answer.
func refused(err error) bool {
	return slices.Contains([]codes.Code{
		codes.InvalidArgument, codes.NotFound, codes.Unauthenticated, codes.PermissionDenied,
		codes.FailedPrecondition, codes.ResourceExhausted,
	}, status.Code(err))
}

// permits keeps a request's allow and deny lists in force while the daemon is away.
func permits(request *routerdv1.RouteRequest, provider string) bool {
	allow := request.GetAllow()
	return provider != "" && !slices.Contains(request.GetDeny(), provider) &&
		(len(allow) == 0 || slices.Contains(allow, provider))
}

func withTrace(ctx context.Context) context.Context {
	headers := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, headers)
	for key, value := range headers {
		ctx = metadata.AppendToOutgoingContext(ctx, key, value)
	}
	return ctx
}

// sendable returns a request without credentials, and without text that protobuf would refuse,
// such as a prompt cut in mid-character. It changes only a copy.
func sendable(request *routerdv1.RouteRequest) *routerdv1.RouteRequest {
	invalid := func(m *routerdv1.Message) bool { return !utf8.ValidString(m.GetContent()) }
	if len(request.GetHeaders()) == 0 && utf8.ValidString(request.GetPrompt()) && utf8.ValidString(request.GetBody()) &&
		!slices.ContainsFunc(request.GetMessages(), invalid) {
		return request
	}
	request = proto.CloneOf(request)
	request.Prompt, request.Body = validText(request.Prompt), validText(request.Body)
	request.Headers = withoutCredentials(request.Headers)
	for _, m := range request.Messages {
		m.Content = validText(m.Content)
	}
	return request
}
