// Package decision is one routing decision: its id, what has been reported of it, what it costs,
// and how it is shown.
package decision

import (
	"slices"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// Decision is a stored decision with the price list that it was made under.
type Decision struct {
	*record.Decision
	List *record.PriceList
}

// Decided returns when the decision was made.
func (d Decision) Decided() time.Time { return time.Unix(0, d.Time) }

// Learnable reports whether its feedback may change the model.
func (d Decision) Learnable() bool { return len(d.Features) > 0 }

// ProviderID returns the id at an index of the price list, or "" for mech.Nobody.
func (d Decision) ProviderID(index int32) string {
	if index == mech.Nobody {
		return ""
	}
	return d.List.Providers[index].Id
}

// WinnerID is empty if nobody won.
func (d Decision) WinnerID() string { return d.ProviderID(d.Winner) }

// AddExpected adds what the model predicted for a provider, paid a share of its list price.
func (d Decision) AddExpected(sum *record.Expectation, index int32, share float64) {
	sum.Count++
	sum.Reward += float64(min(max(d.Values[index], 0), 1))
	sum.CostUsd += float64(d.CostsUsd[index]) * share
}

// PackSpan returns the stored form of the span in which a decision is made.
func PackSpan(span trace.SpanContext) []byte {
	if !span.IsValid() {
		return nil
	}
	traceID, spanID := span.TraceID(), span.SpanID()
	return slices.Concat(traceID[:], spanID[:], []byte{byte(span.TraceFlags())})
}

// UnpackSpan is the inverse of PackSpan.
func UnpackSpan(packed []byte) trace.SpanContext {
	if len(packed) == 0 {
		return trace.SpanContext{}
	}
	return trace.NewSpanContext(trace.SpanContextConfig{
		TraceID: trace.TraceID(packed[:16]), SpanID: trace.SpanID(packed[16:24]), TraceFlags: trace.TraceFlags(packed[24]), Remote: true,
	})
}
