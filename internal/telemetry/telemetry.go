// Package telemetry reports on the daemon: traces, metrics, logs and the decision log.
// It is never given a prompt's text to record.
package telemetry

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/go-logr/logr/funcr"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	promexporter "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/propagation"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/routerd/routerd/internal/version"
)

const scope = "github.com/routerd/routerd"

// sdkWarnings is the verbosity at which the SDK logs its errors and warnings, and nothing else.
const sdkWarnings = 1

// Telemetry is one daemon's instruments and exporters.
type Telemetry struct {
	Log     *slog.Logger
	Metrics http.Handler // in Prometheus' format

	propagator propagation.TextMapPropagator
	traces     *sdktrace.TracerProvider // nil while tracing is off, as is tracer
	tracer     trace.Tracer
	meters     *sdkmetric.MeterProvider
	meter      metric.Meter
	instruments
	decisions   *decisionLog // nil without one
	lastWarning atomic.Int64 // in Unix seconds
}

// Start sets up exporters from the OTEL_* variables; without them nothing leaves the process.
// If decisionsFile is not empty, every decision is appended to it.
func Start(log *slog.Logger, decisionsFile string) (*Telemetry, error) {
	ctx := context.Background()
	slog.SetDefault(log) // for the packages under pkg, which are given no logger
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("OpenTelemetry failed", "error", err) }))
	otel.SetLogger(funcr.New(func(_, detail string) { log.Warn("OpenTelemetry warns", "detail", detail) }, funcr.Options{Verbosity: sdkWarnings}))
	env := newEnvironment(log)
	t := &Telemetry{Log: log, propagator: env.propagator()}
	otel.SetTextMapPropagator(t.propagator)

	service, err := resource.New(ctx,
		resource.WithAttributes(attribute.String("service.name", "routerd"), attribute.String("service.version", version.String())),
		resource.WithTelemetrySDK(), resource.WithHost(), resource.WithFromEnv())
	if err != nil {
		otel.Handle(err) // what could be detected is still there
	}
	t.startTraces(ctx, env, service)
	err = t.startMetrics(ctx, env, service)
	if err == nil && decisionsFile != "" {
		if t.decisions, err = openDecisionLog(decisionsFile, t); err != nil {
			err = fmt.Errorf("log.decisions: %w", err)
		}
	}
	if err != nil {
		t.Stop(ctx)
		return nil, err
	}
	return t, nil
}

func (t *Telemetry) startTraces(ctx context.Context, env environment, service *resource.Resource) {
	var batchers []sdktrace.TracerProviderOption
	for _, to := range env.destinations(tracesSignal) {
		if exporter, err := spanExporter(ctx, to); err != nil {
			t.Log.Warn("cannot export traces", "error", err)
		} else {
			batchers = append(batchers, sdktrace.WithBatcher(exporter))
		}
	}
	if len(batchers) > 0 {
		t.traces = sdktrace.NewTracerProvider(append(batchers, sdktrace.WithResource(service))...)
		t.tracer = t.traces.Tracer(scope)
	}
}

func (t *Telemetry) startMetrics(ctx context.Context, env environment, service *resource.Resource) error {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	t.Metrics = promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	scraped, err := promexporter.New(promexporter.WithRegisterer(registry), promexporter.WithoutScopeInfo())
	if err != nil {
		return err
	}
	// Label values come from the configuration and from enums, so they need no further limit.
	options := []sdkmetric.Option{sdkmetric.WithResource(service), sdkmetric.WithReader(scraped), sdkmetric.WithCardinalityLimit(0)}
	for _, to := range env.destinations(metricsSignal) {
		if exporter, err := metricExporter(ctx, to); err != nil {
			t.Log.Warn("cannot export metrics", "error", err)
		} else {
			options = append(options, sdkmetric.WithReader(sdkmetric.NewPeriodicReader(exporter)))
		}
	}
	t.meters = sdkmetric.NewMeterProvider(options...)
	t.meter = t.meters.Meter(scope)
	return t.createInstruments(t.meter)
}

// Extract continues the caller's trace, if the headers of its request carry one.
func (t *Telemetry) Extract(ctx context.Context, headers propagation.TextMapCarrier) context.Context {
	return t.propagator.Extract(ctx, headers)
}

// Stop flushes what is buffered, for as long as ctx allows. A collector that is down is
// logged, and is no reason for the daemon to fail.
func (t *Telemetry) Stop(ctx context.Context) {
	var flushes sync.WaitGroup
	flush := func(what string, stop func(context.Context) error) {
		flushes.Go(func() {
			if err := stop(ctx); err != nil {
				t.Log.Warn("could not flush "+what, "error", err)
			}
		})
	}
	if t.decisions != nil {
		flush("the decision log", t.decisions.close)
	}
	if t.traces != nil {
		flush("spans", t.traces.Shutdown)
	}
	if t.meters != nil {
		flush("metrics", t.meters.Shutdown)
	}
	flushes.Wait()
}
