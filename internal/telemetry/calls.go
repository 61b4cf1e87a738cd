package telemetry

import (
	"context"
	"log/slog"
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

// OnRoute is the router's hook for each decision. It builds the explanation only for a reader.
func (t *Telemetry) OnRoute(ctx context.Context, explain func() *pb.Decision) {
	recording := t.tracer != nil && trace.SpanFromContext(ctx).IsRecording()
	debug := t.Log.Enabled(ctx, slog.LevelDebug)
	if !recording && !debug && t.decisions == nil {
		return
	}
	d := explain()
	if recording {
		trace.SpanFromContext(ctx).SetAttributes(decisionAttributes(d)...)
	}
	if debug {
		t.Log.DebugContext(ctx, "routed", "decision_id", d.GetDecisionId(), "pool", d.GetPool(),
			"provider", d.GetProvider(), "reason", enumLabel(d.GetReason(), "REASON_"))
	}
	if t.decisions != nil {
		t.decisions.add(d)
	}
}

func decisionAttributes(d *pb.Decision) []attribute.KeyValue {
	var providers, exclusions []string
	var values, widths, scores []float64
	for _, c := range d.GetCandidates() {
		providers, exclusions = append(providers, c.GetProvider()), append(exclusions, enumLabel(c.GetExclusion(), "EXCLUSION_"))
		values, widths, scores = append(values, c.GetValue()), append(widths, c.GetWidth()), append(scores, c.GetScore())
	}
	return []attribute.KeyValue{
		attribute.String("gen_ai.request.model", d.GetProvider()),
		attribute.String("routerd.decision_id", d.GetDecisionId()),
		attribute.String("routerd.pool", d.GetPool()),
		attribute.String("routerd.provider", d.GetProvider()),
		attribute.StringSlice("routerd.fallbacks", d.GetFallbacks()),
		attribute.String("routerd.reason", enumLabel(d.GetReason(), "REASON_")),
		attribute.Int("routerd.stage", int(d.GetStage())),
		attribute.Int("routerd.input_tokens", int(d.GetInputTokens())),
		attribute.Float64("routerd.expected_cost_usd", d.GetExpectedCostUsd()),
		attribute.Float64("routerd.price.input", d.GetPrice().GetInput()),
		attribute.Float64("routerd.price.output", d.GetPrice().GetOutput()),
		attribute.StringSlice("routerd.candidates.providers", providers),
		attribute.Float64Slice("routerd.candidates.values", values),
		attribute.Float64Slice("routerd.candidates.widths", widths),
		attribute.Float64Slice("routerd.candidates.scores", scores),
		attribute.StringSlice("routerd.candidates.exclusions", exclusions),
	}
}

// OnFeedback is the router's hook for each acknowledged event. Every event gets its own span,
// since a span holds few links and a batch many events.
func (t *Telemetry) OnFeedback(ctx context.Context, pool string, event *pb.FeedbackEvent, ack *pb.Ack, route trace.SpanContext) {
	result := enumLabel(ack.GetStatus(), "ACK_STATUS_")
	t.feedbackEvents.Add(ctx, 1, metric.WithAttributes(attribute.String("pool", pool), attribute.String("status", result)))
	if t.tracer == nil {
		return
	}
	var options []trace.SpanStartOption
	if route.IsValid() {
		options = append(options, trace.WithLinks(trace.Link{SpanContext: route}))
	}
	_, span := t.tracer.Start(ctx, "routerd.feedback", options...)
	defer span.End()
	span.SetAttributes(attribute.String("routerd.pool", pool), attribute.String("routerd.ack", result))
	if s := ack.GetStatus(); s == pb.AckStatus_ACK_STATUS_APPLIED || s == pb.AckStatus_ACK_STATUS_DUPLICATE {
		span.SetAttributes(eventAttributes(event)...) // any other event is unchecked text
	}
}

func eventAttributes(event *pb.FeedbackEvent) []attribute.KeyValue {
	attributes := []attribute.KeyValue{attribute.String("routerd.decision_id", event.GetDecisionId())}
	if event.Reward != nil {
		attributes = append(attributes,
			attribute.String("gen_ai.evaluation.name", "reward"),
			attribute.Float64("gen_ai.evaluation.score.value", event.GetReward()))
	}
	if usage := event.GetUsage(); usage != nil {
		attributes = append(attributes,
			attribute.Int("gen_ai.usage.input_tokens", int(usage.GetInputTokens())),
			attribute.Int("gen_ai.usage.output_tokens", int(usage.GetOutputTokens())),
			attribute.Int("gen_ai.usage.cache_read.input_tokens", int(usage.GetCachedInputTokens())))
	}
	if provider := event.GetProvider(); provider != "" {
		attributes = append(attributes, attribute.String("gen_ai.response.model", provider))
	}
	if outcome := enumLabel(event.GetOutcome(), "OUTCOME_"); outcome != "" {
		attributes = append(attributes, attribute.String("routerd.outcome", outcome))
	}
	return attributes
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
