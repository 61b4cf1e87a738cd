package server_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploggrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploghttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/log"
	"go.opentelemetry.io/otel/propagation"
	sdklog "go.opentelemetry.io/otel/sdk/log"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	evaluated   = daemontest.Config + "evaluations: [{name: helpfulness, range: [1, 5]}]\n"
	resultEvent = "gen_ai.evaluation.result"
)

// emit exports an evaluation's result with the OpenTelemetry SDK, in the context's trace.
type emit func(ctx context.Context, attributes ...attribute.KeyValue)

func asLogRecord(t *testing.T, exporter sdklog.Exporter) emit {
	provider := sdklog.NewLoggerProvider(sdklog.WithProcessor(sdklog.NewSimpleProcessor(exporter)))
	t.Cleanup(func() { _ = provider.Shutdown(context.Background()) })
	return func(ctx context.Context, attributes ...attribute.KeyValue) {
		var record log.Record
		record.SetEventName(resultEvent)
		record.AddAttributes(attributes...)
		provider.Logger("evaluator").Emit(ctx, record)
	}
}

func asSpanEvent(t *testing.T, exporter sdktrace.SpanExporter) emit {
	provider := sdktrace.NewTracerProvider(sdktrace.WithSyncer(exporter))
	t.Cleanup(func() { _ = provider.Shutdown(context.Background()) })
	return func(ctx context.Context, attributes ...attribute.KeyValue) {
		_, span := provider.Tracer("evaluator").Start(ctx, "evaluate")
		span.AddEvent(resultEvent, trace.WithAttributes(attributes...))
		span.End()
	}
}

func scored(name string, score float64, more ...attribute.KeyValue) []attribute.KeyValue {
	return append(more, attribute.String("gen_ai.evaluation.name", name), attribute.Float64("gen_ai.evaluation.score.value", score))
}

// routeInTrace routes a request within a new trace, and returns the trace's context and the decision's id.
func routeInTrace(t *testing.T, d *daemontest.Daemon) (context.Context, string) {
	ctx, span := sdktrace.NewTracerProvider().Tracer("app").Start(t.Context(), "chat")
	defer span.End()
	headers := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, headers)
	return ctx, send(t, d, "POST /v1/route", `{"prompt": "hello"}`, "traceparent", headers["traceparent"]).field("decision_id")
}

func expectReward(t *testing.T, d *daemontest.Daemon, id, want string) {
	t.Helper()
	got := "none"
	if reward := must(d.Client.GetDecision(t.Context(), &pb.GetDecisionRequest{DecisionId: id})).GetDecision().Reward; reward != nil {
		got = fmt.Sprint(*reward)
	}
	if got != want {
		t.Errorf("got the reward %s, want %s", got, want)
	}
}

func TestEvaluationsFromTheSDKBecomeRewards(t *testing.T) {
	d, background := start(t, evaluated, nil), t.Context()
	for name, emit := range map[string]emit{
		"logs over gRPC":  asLogRecord(t, must(otlploggrpc.New(background, otlploggrpc.WithEndpointURL("http://"+d.GRPCAddr), otlploggrpc.WithCompressor("gzip")))),
		"logs over HTTP":  asLogRecord(t, must(otlploghttp.New(background, otlploghttp.WithEndpointURL(d.URL("/v1/logs"))))),
		"spans over gRPC": asSpanEvent(t, must(otlptracegrpc.New(background, otlptracegrpc.WithEndpointURL("http://"+d.GRPCAddr)))),
		"spans over HTTP": asSpanEvent(t, must(otlptracehttp.New(background, otlptracehttp.WithEndpointURL(d.URL("/v1/traces")), otlptracehttp.WithCompression(otlptracehttp.GzipCompression)))),
	} {
		t.Run(name, func(t *testing.T) {
			_, byResponse := routeInTrace(t, d)
			must(daemontest.Feedback(background, d.Client, &pb.FeedbackEvent{DecisionId: byResponse, ResponseId: name, Outcome: pb.Outcome_OUTCOME_OK}))
			inTrace, byTrace := routeInTrace(t, d)

			emit(inTrace, scored("toxicity", 1)...)
			emit(inTrace, scored("helpfulness", 2, attribute.String("gen_ai.response.id", name))...)
			expectReward(t, d, byResponse, "0.25")
			expectReward(t, d, byTrace, "none")

			emit(inTrace, scored("helpfulness", 4)...)
			emit(inTrace, scored("helpfulness", 5)...)
			expectReward(t, d, byTrace, "0.75")
		})
	}
}

func TestAnExportIsToldWhyAScoreGaveNoReward(t *testing.T) {
	d := start(t, evaluated, nil)
	ctx, id := routeInTrace(t, d)
	known := trace.SpanContextFromContext(ctx).TraceID().String()
	export := func(traceID, score string) reply {
		return send(t, d, "POST /v1/logs", fmt.Sprintf(`{"resourceLogs": [{"scopeLogs": [{"logRecords": [{"eventName": %q, "traceId": %q, "attributes": [
			{"key": "gen_ai.evaluation.name", "value": {"stringValue": "helpfulness"}},
			{"key": "gen_ai.evaluation.score.value", "value": %s}]}]}]}]}`, resultEvent, traceID, score), "Content-Type", "application/json")
	}
	for _, c := range []struct{ traceID, score, want string }{
		{known, `{"doubleValue": 0.8}`, "outside the configured range [1, 5]"},
		{known, `{"stringValue": "good"}`, "no number"},
		{strings.Repeat("ab", 16), `{"intValue": "3"}`, "no decision on record"},
		{known, `{"intValue": "3"}`, "{}"},
	} {
		if got := export(c.traceID, c.score); got.status != http.StatusOK || !strings.Contains(got.body, c.want) {
			t.Errorf("%s: got %d %s, want %s", c.score, got.status, got.body, c.want)
		}
	}
	expectReward(t, d, id, "0.5")

	if got := send(t, d, "POST /v1/logs", "a secret", "Content-Type", "application/x-protobuf"); got.status != http.StatusBadRequest || strings.Contains(got.body, "secret") {
		t.Errorf("rubbish got %d %s", got.status, got.body)
	}
}

func TestEvaluationsFollowAReload(t *testing.T) {
	d := start(t, daemontest.Config, nil)
	emit := asSpanEvent(t, must(otlptracehttp.New(t.Context(), otlptracehttp.WithEndpointURL(d.URL("/v1/traces")))))
	ctx, id := routeInTrace(t, d)
	emit(ctx, scored("toxicity", 1)...)
	expectReward(t, d, id, "none")

	d.WriteConfig(daemontest.Config + "evaluations: [{name: toxicity, range: [10, 0]}]\n")
	daemontest.Eventually(t, "a reward", func() bool {
		emit(ctx, scored("toxicity", 1)...)
		return d.Status().Pools[0].Rewards == 1
	})
	expectReward(t, d, id, "0.9")
}
