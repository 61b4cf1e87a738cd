package telemetry

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"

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
	nowhere destination = iota
	console
	otlpHTTP
	otlpGRPC
)

// destinationOf reads where the environment sends a signal, "TRACES" or "METRICS". The standard
// default is a collector on localhost; here it is nowhere, until an endpoint or exporter is named.
func destinationOf(signal string) (destination, error) {
	otlp := func(setting string) string {
		return cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_"+signal+"_"+setting), os.Getenv("OTEL_EXPORTER_OTLP_"+setting))
	}
	variable := "OTEL_" + signal + "_EXPORTER"
	switch exporter := strings.ToLower(os.Getenv(variable)); {
	case strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true"),
		exporter == "none",
		exporter == "" && otlp("ENDPOINT") == "",
		exporter == "prometheus" && signal == "METRICS": // /metrics is always served
		return nowhere, nil
	case exporter == "console":
		return console, nil
	case exporter != "" && exporter != "otlp":
		return nowhere, fmt.Errorf("%s: must be otlp, console or none, got %q", variable, exporter)
	}
	switch protocol := otlp("PROTOCOL"); protocol {
	case "", "http/protobuf":
		return otlpHTTP, nil
	case "grpc":
		return otlpGRPC, nil
	default:
		return nowhere, fmt.Errorf("OTEL_EXPORTER_OTLP_PROTOCOL: must be http/protobuf or grpc, got %q", protocol)
	}
}

func spanExporter(ctx context.Context) (sdktrace.SpanExporter, error) {
	switch to, err := destinationOf("TRACES"); to {
	case console:
		return stdouttrace.New()
	case otlpHTTP:
		return otlptracehttp.New(ctx)
	case otlpGRPC:
		return otlptracegrpc.New(ctx)
	default:
		return nil, err
	}
}

func metricExporter(ctx context.Context) (sdkmetric.Exporter, error) {
	switch to, err := destinationOf("METRICS"); to {
	case console:
		return stdoutmetric.New()
	case otlpHTTP:
		return otlpmetrichttp.New(ctx)
	case otlpGRPC:
		return otlpmetricgrpc.New(ctx)
	default:
		return nil, err
	}
}
