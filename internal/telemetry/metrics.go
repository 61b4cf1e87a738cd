package telemetry

import (
	"context"
	"errors"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
)

// instruments count what the router's status does not hold. The rest are in status.go.
type instruments struct {
	routeDuration, feedbackDuration                         metric.Float64Histogram
	feedbackEvents, refusals, panics, reloads, droppedLines metric.Int64Counter
}

func (i *instruments) createInstruments(meter metric.Meter) (errs error) {
	duration := func(name, description string) metric.Float64Histogram {
		h, err := meter.Float64Histogram(name, metric.WithDescription(description), metric.WithUnit("s"),
			metric.WithExplicitBucketBoundaries(10e-6, 25e-6, 50e-6, 100e-6, 250e-6, 500e-6, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5))
		errs = errors.Join(errs, err)
		return h
	}
	counter := func(name, description string) metric.Int64Counter {
		c, err := meter.Int64Counter(name, metric.WithDescription(description))
		errs = errors.Join(errs, err)
		return c
	}
	i.routeDuration = duration("routerd.route.duration", "Time to decide, without the transport.")
	i.feedbackDuration = duration("routerd.feedback.duration", "Time to commit a group of feedback events.")
	i.feedbackEvents = counter("routerd.feedback.events", "Feedback events, by how they were acknowledged.")
	i.refusals = counter("routerd.access.refusals", "Calls that the access rules refused.")
	i.panics = counter("routerd.panics", "Calls that ended in a panic.")
	i.reloads = counter("routerd.config.reloads", "Reloads of the configuration.")
	i.droppedLines = counter("routerd.decision_log.dropped", "Decisions that the decision log lacks.")
	return errs
}

// Refused counts a call that the access rules turned away.
func (t *Telemetry) Refused(ctx context.Context, err error) {
	t.refusals.Add(ctx, 1, metric.WithAttributes(codeLabel(err)))
}

// Panicked reports a handler's panic.
func (t *Telemetry) Panicked(ctx context.Context, method string, value any, stack []byte) {
	t.panics.Add(ctx, 1)
	t.Log.ErrorContext(ctx, "a call panicked", "method", method, "panic", value, "stack", string(stack))
}

// Reloaded reports an attempt to reload the configuration.
func (t *Telemetry) Reloaded(err error) {
	result := "applied"
	if err != nil {
		result = "refused"
		t.Log.Error("configuration refused; the previous one stays in force", "error", err)
	} else {
		t.Log.Info("configuration reloaded")
	}
	t.reloads.Add(context.Background(), 1, metric.WithAttributes(attribute.String("result", result)))
}
