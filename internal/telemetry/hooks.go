package telemetry

import (
	"context"
	"log/slog"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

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
	span.SetAttributes(attribute.String("routerd.pool", pool), attribute.String("routerd.status", result))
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
