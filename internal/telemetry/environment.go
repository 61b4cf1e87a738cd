package telemetry

import (
	"cmp"
	"log/slog"
	"os"
	"slices"
	"strings"

	"go.opentelemetry.io/contrib/propagators/autoprop"
	"go.opentelemetry.io/otel/propagation"
)

// The signals, as the names of variables spell them.
const (
	tracesSignal  = "TRACES"
	metricsSignal = "METRICS"
)

// environment reads the OTEL_* variables that the SDK leaves to us, or reads too strictly. They are
// often set for a whole pod, with another program in mind. So, as the specification asks, case does
// not matter, and a value that cannot be used is logged and ignored.
type environment struct {
	log    *slog.Logger
	warned map[string]bool // both signals read some of the same variables
}

func newEnvironment(log *slog.Logger) environment { return environment{log, map[string]bool{}} }

func (e environment) ignore(variable, value, want string) {
	if !e.warned[variable+"="+value] {
		e.warned[variable+"="+value] = true
		e.log.Warn("ignoring a value of "+variable, "value", value, "want", want)
	}
}

func lookup(variable string) string { return strings.ToLower(strings.TrimSpace(os.Getenv(variable))) }

func lookupList(variable string) (items []string) {
	for item := range strings.SplitSeq(lookup(variable), ",") {
		if item = strings.TrimSpace(item); item != "" && !slices.Contains(items, item) {
			items = append(items, item)
		}
	}
	return items
}

// oneOf returns a variable's value if it is valid, and "" otherwise.
func (e environment) oneOf(variable string, valid ...string) string {
	value := lookup(variable)
	if value != "" && !slices.Contains(valid, value) {
		e.ignore(variable, value, strings.Join(valid, ", "))
		return ""
	}
	return value
}

// destinations returns where a signal goes. The standard default is a collector on localhost; here
// it is nowhere, until an endpoint or an exporter is named.
func (e environment) destinations(signal string) (to []destination) {
	if e.oneOf("OTEL_SDK_DISABLED", "true", "false") == "true" {
		return nil
	}
	variable, valid := "OTEL_"+signal+"_EXPORTER", []string{"otlp", "console", "none"}
	if signal == metricsSignal {
		valid = append(valid, "prometheus") // /metrics is always served
	}
	var names []string
	for _, name := range lookupList(variable) {
		if slices.Contains(valid, name) {
			names = append(names, name)
		} else {
			e.ignore(variable, name, strings.Join(valid, ", "))
		}
	}
	hasEndpoint := lookup("OTEL_EXPORTER_OTLP_"+signal+"_ENDPOINT") != "" || lookup("OTEL_EXPORTER_OTLP_ENDPOINT") != ""
	if slices.Contains(names, "otlp") || len(names) == 0 && hasEndpoint {
		to = append(to, e.protocol(signal))
	}
	if slices.Contains(names, "console") {
		to = append(to, console)
	}
	return to
}

func (e environment) protocol(signal string) destination {
	valid := []string{"http/protobuf", "http/json", "grpc"}
	switch cmp.Or(e.oneOf("OTEL_EXPORTER_OTLP_"+signal+"_PROTOCOL", valid...), e.oneOf("OTEL_EXPORTER_OTLP_PROTOCOL", valid...)) {
	case "grpc":
		return otlpGRPC
	case "http/json":
		if signal == tracesSignal {
			return otlpJSON
		}
		e.log.Warn("metrics cannot be sent as http/json, and go as http/protobuf")
	}
	return otlpProtobuf
}

func (e environment) propagator() propagation.TextMapPropagator {
	const variable = "OTEL_PROPAGATORS"
	names := slices.DeleteFunc(lookupList(variable), func(name string) bool {
		_, err := autoprop.TextMapPropagator(name)
		if err != nil {
			e.ignore(variable, name, "tracecontext, baggage, b3, b3multi, jaeger, xray, ottrace, none")
		}
		return err != nil
	})
	if len(names) == 0 {
		names = []string{"tracecontext", "baggage"}
	}
	propagator, _ := autoprop.TextMapPropagator(names...) // every name is known by now
	return propagator
}
