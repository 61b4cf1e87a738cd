package telemetry

import (
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"
)

// withEnvironment sets only the given variables, which are named without OTEL_.
func withEnvironment(t *testing.T, variables ...string) (environment, *strings.Builder) {
	for _, inherited := range os.Environ() {
		if name, _, _ := strings.Cut(inherited, "="); strings.HasPrefix(name, "OTEL_") {
			t.Setenv(name, "")
		}
	}
	for _, variable := range variables {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv("OTEL_"+name, value)
	}
	log := new(strings.Builder)
	return newEnvironment(slog.New(slog.NewTextHandler(log, nil))), log
}

func TestDestinationsIgnoreCaseAndSkipWhatIsUnknown(t *testing.T) {
	const endpoint = "EXPORTER_OTLP_ENDPOINT=http://collector.invalid"
	type to = []destination
	for _, c := range []struct {
		variables       []string
		traces, metrics to
		warning         string
	}{
		{nil, nil, nil, ""},
		{[]string{endpoint}, to{otlpProtobuf}, to{otlpProtobuf}, ""},
		{[]string{endpoint, "SDK_DISABLED= TRUE"}, nil, nil, ""},
		{[]string{endpoint, "SDK_DISABLED=1"}, to{otlpProtobuf}, to{otlpProtobuf}, "OTEL_SDK_DISABLED"},
		{[]string{endpoint, "TRACES_EXPORTER=None", "METRICS_EXPORTER=Prometheus"}, nil, nil, ""},
		{[]string{"TRACES_EXPORTER=zipkin"}, nil, nil, "zipkin"},
		{[]string{"TRACES_EXPORTER=zipkin,Console"}, to{console}, nil, "zipkin"},
		{[]string{"TRACES_EXPORTER=console, OTLP,otlp,", "METRICS_EXPORTER=prometheus,otlp"}, to{otlpProtobuf, console}, to{otlpProtobuf}, ""},
		{[]string{endpoint, "EXPORTER_OTLP_PROTOCOL=GRPC"}, to{otlpGRPC}, to{otlpGRPC}, ""},
		{[]string{endpoint, "EXPORTER_OTLP_PROTOCOL=HTTP/JSON"}, to{otlpJSON}, to{otlpProtobuf}, "http/json"},
		{[]string{endpoint, "EXPORTER_OTLP_PROTOCOL=thrift"}, to{otlpProtobuf}, to{otlpProtobuf}, "thrift"},
		{[]string{endpoint, "EXPORTER_OTLP_PROTOCOL=grpc", "EXPORTER_OTLP_TRACES_PROTOCOL=udp", "EXPORTER_OTLP_METRICS_PROTOCOL=http/protobuf"}, to{otlpGRPC}, to{otlpProtobuf}, "udp"},
	} {
		env, log := withEnvironment(t, c.variables...)
		if traces, metrics := env.destinations(tracesSignal), env.destinations(metricsSignal); !slices.Equal(traces, c.traces) || !slices.Equal(metrics, c.metrics) {
			t.Errorf("%q: got %v and %v, want %v and %v", c.variables, traces, metrics, c.traces, c.metrics)
		}
		if !strings.Contains(log.String(), c.warning) || strings.Count(log.String(), "\n") != min(len(c.warning), 1) {
			t.Errorf("%q: logged %q, want one warning of %q", c.variables, log, c.warning)
		}
	}
}

func TestPropagatorsIgnoreCaseAndSkipWhatIsUnknown(t *testing.T) {
	for value, header := range map[string]string{"": "traceparent", "unheard-of": "traceparent", "unheard-of, Jaeger": "uber-trace-id"} {
		env, log := withEnvironment(t, "PROPAGATORS="+value)
		if fields := env.propagator().Fields(); !slices.Contains(fields, header) || strings.Contains(log.String(), "unheard-of") != (value != "") {
			t.Errorf("%q: reads %v, and logged %q", value, fields, log)
		}
	}
}
