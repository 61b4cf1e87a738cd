package otlp

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"math"
	"strconv"
	"strings"

	commonpb "go.opentelemetry.io/proto/otlp/common/v1"
	logspb "go.opentelemetry.io/proto/otlp/logs/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
)

// From OpenTelemetry's semantic conventions for generative AI.
const (
	resultEvent   = "gen_ai.evaluation.result"
	nameKey       = "gen_ai.evaluation.name"
	scoreKey      = "gen_ai.evaluation.score.value"
	responseIDKey = "gen_ai.response.id"
)

// result is all that is read of an evaluation's event. Its explanation may quote a prompt, and is not.
type result struct {
	name                string
	score               float64 // NaN without one
	responseID, traceID string
}

func logResults(resources []*logspb.ResourceLogs) (results []result) {
	for _, resource := range resources {
		for _, scope := range resource.ScopeLogs {
			for _, record := range scope.LogRecords {
				// Before a record had a field for it, the name was an attribute.
				if cmp.Or(record.EventName, find(record.Attributes, "event.name").GetStringValue()) == resultEvent {
					results = append(results, readResult(record.Attributes, record.TraceId))
				}
			}
		}
	}
	return results
}

func spanResults(resources []*tracepb.ResourceSpans) (results []result) {
	for _, resource := range resources {
		for _, scope := range resource.ScopeSpans {
			for _, span := range scope.Spans {
				responseID := find(span.Attributes, responseIDKey).GetStringValue()
				for _, event := range span.Events {
					if event.Name == resultEvent {
						r := readResult(event.Attributes, span.TraceId)
						r.responseID = cmp.Or(r.responseID, responseID)
						results = append(results, r)
					}
				}
			}
		}
	}
	return results
}

func readResult(attributes []*commonpb.KeyValue, traceID []byte) result {
	return result{
		name: find(attributes, nameKey).GetStringValue(), score: number(find(attributes, scoreKey)),
		responseID: find(attributes, responseIDKey).GetStringValue(), traceID: readTraceID(traceID),
	}
}

// readTraceID returns the id in hexadecimal, or "" if there is none. OTLP's JSON has it in
// hexadecimal already, which protobuf's decoder has taken for base64.
func readTraceID(id []byte) string {
	const idBytes = 16
	if len(id) == base64.StdEncoding.DecodedLen(2*idBytes) {
		id, _ = hex.DecodeString(base64.StdEncoding.EncodeToString(id))
	}
	if len(id) != idBytes || [idBytes]byte(id) == [idBytes]byte{} {
		return ""
	}
	return hex.EncodeToString(id)
}

func find(attributes []*commonpb.KeyValue, key string) *commonpb.AnyValue {
	for _, attribute := range attributes {
		if attribute.Key == key {
			return attribute.Value
		}
	}
	return nil
}

func number(value *commonpb.AnyValue) float64 {
	switch v := value.GetValue().(type) {
	case *commonpb.AnyValue_DoubleValue:
		return v.DoubleValue
	case *commonpb.AnyValue_IntValue:
		return float64(v.IntValue)
	case *commonpb.AnyValue_BoolValue:
		if v.BoolValue {
			return 1
		}
		return 0
	case *commonpb.AnyValue_StringValue:
		if n, err := strconv.ParseFloat(strings.TrimSpace(v.StringValue), 64); err == nil {
			return n
		}
	}
	return math.NaN()
}
