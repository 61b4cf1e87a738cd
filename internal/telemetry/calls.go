package telemetry

import (
	"context"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	otelcodes "go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/genproto/googleapis/rpc/code"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// Call is a Route or a Feedback batch in progress.
type Call struct {
	t        *Telemetry
	name     string
	duration metric.Float64Histogram
	start    time.Time
	span     trace.Span // nil while tracing is off
}

// StartRoute begins the span that OnRoute then describes.
func (t *Telemetry) StartRoute(ctx context.Context, req *pb.RouteRequest) (context.Context, Call) {
	ctx, call := t.start(ctx, "Route", t.routeDuration)
	if call.span != nil && call.span.IsRecording() {
		if id := req.GetSessionId(); id != "" {
			call.span.SetAttributes(attribute.String("gen_ai.conversation.id", clip(id)))
		}
		if n := req.GetMaxOutputTokens(); n > 0 {
			call.span.SetAttributes(attribute.Int("gen_ai.request.max_tokens", int(n)))
		}
	}
	return ctx, call
}

// StartFeedback begins the span of one commit. OnFeedback gives it a child for each event.
func (t *Telemetry) StartFeedback(ctx context.Context) (context.Context, Call) {
	return t.start(ctx, "Feedback", t.feedbackDuration)
}

func (t *Telemetry) start(ctx context.Context, name string, duration metric.Float64Histogram) (context.Context, Call) {
	call := Call{t: t, name: name, duration: duration, start: time.Now()}
	if t.tracer != nil {
		ctx, call.span = t.tracer.Start(ctx, "routerd.v1.RouterService/"+name, trace.WithSpanKind(trace.SpanKindServer))
	}
	return ctx, call
}

// End records how the call went. ctx is the one that came with it.
func (c Call) End(ctx context.Context, err error) {
	result := succeeded
	if err != nil {
		result = []metric.RecordOption{metric.WithAttributes(codeLabel(err))}
		c.t.logFailure(ctx, c.name, err)
	}
	c.duration.Record(ctx, time.Since(c.start).Seconds(), result...)
	if c.span == nil {
		return
	}
	if err != nil {
		c.span.SetAttributes(attribute.String("error.type", CodeName(err)))
		c.span.SetStatus(otelcodes.Error, clip(status.Convert(err).Message()))
	}
	c.span.End()
}

// succeeded is built once, so that timing a Route allocates nothing.
var succeeded = []metric.RecordOption{metric.WithAttributes(codeLabel(nil))}

// logFailure leaves the caller's own mistakes to the debug level.
func (t *Telemetry) logFailure(ctx context.Context, name string, err error) {
	switch status.Code(err) {
	case codes.Unavailable, codes.Internal, codes.Unknown, codes.DataLoss:
		t.warn(ctx, name+" failed", err)
	default:
		t.Log.DebugContext(ctx, name+" was refused", "error", err)
	}
}

// warn logs at most once a second, since a failing disk fails every call.
func (t *Telemetry) warn(ctx context.Context, message string, err error) {
	if now := time.Now().Unix(); t.lastWarning.Swap(now) != now {
		t.Log.WarnContext(ctx, message, "error", err)
	}
}

// CodeName spells an error's gRPC code as the specification does, such as NOT_FOUND.
func CodeName(err error) string { return code.Code(status.Code(err)).String() }

func codeLabel(err error) attribute.KeyValue { return attribute.String("code", CodeName(err)) }

// enumLabel turns REASON_BEST_SCORE into best_score, and an unspecified value into nothing.
func enumLabel(value interface{ String() string }, prefix string) string {
	return strings.TrimSuffix(strings.ToLower(strings.TrimPrefix(value.String(), prefix)), "unspecified")
}

// clip bounds text that a caller chose.
func clip(s string) string { return strings.ToValidUTF8(s[:min(len(s), 512)], "") }
