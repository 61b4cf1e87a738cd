package telemetry

import (
	"context"

	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetricgrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/exporters/stdout/stdoutmetric"
	"go.opentelemetry.io/otel/exporters/stdout/stdouttrace"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
)

type destination int

const (
	console destination = iota
	otlpProtobuf
	otlpJSON // for traces only: the SDK has no such exporter of metrics
	otlpGRPC
)

func spanExporter(ctx context.Context, to destination) (sdktrace.SpanExporter, error) {
	switch to {
	case console:
		return stdouttrace.New()
	case otlpGRPC:
		return otlptracegrpc.New(ctx)
	case otlpJSON:
		return otlptracehttp.New(ctx, otlptracehttp.WithEncoding(otlptracehttp.EncodingJSON))
	default:
		return otlptracehttp.New(ctx, otlptracehttp.WithEncoding(otlptracehttp.EncodingProtobuf))
	}
}

func metricExporter(ctx context.Context, to destination) (sdkmetric.Exporter, error) {
	switch to {
	case console:
		return stdoutmetric.New()
	case otlpGRPC:
		return otlpmetricgrpc.New(ctx)
	default:
		return otlpmetrichttp.New(ctx)
	}
}
