package telemetry_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	metricspb "go.opentelemetry.io/proto/otlp/collector/metrics/v1"
	tracespb "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	commonpb "go.opentelemetry.io/proto/otlp/common/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
)

// collector is an OTLP receiver.
type collector struct {
	tracespb.UnimplementedTraceServiceServer
	env []string // points a daemon here

	mu    sync.Mutex
	spans []*tracepb.Span
	raw   []byte // every request, of either signal
}

type metricsReceiver struct {
	metricspb.UnimplementedMetricsServiceServer
	*collector
}

func newCollector(t *testing.T, protocol string) *collector {
	c := &collector{}
	var url string
	if protocol == "grpc" {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		server := grpc.NewServer()
		tracespb.RegisterTraceServiceServer(server, c)
		metricspb.RegisterMetricsServiceServer(server, metricsReceiver{collector: c})
		go func() { _ = server.Serve(listener) }()
		t.Cleanup(server.Stop)
		url = "http://" + listener.Addr().String()
	} else {
		server := httptest.NewServer(c)
		t.Cleanup(server.Close)
		url = server.URL
	}
	// With so long a delay, only the flush at a stop delivers spans.
	c.env = []string{"OTEL_EXPORTER_OTLP_ENDPOINT=" + url, "OTEL_EXPORTER_OTLP_PROTOCOL=" + protocol, "OTEL_BSP_SCHEDULE_DELAY=600000"}
	return c
}

func (c *collector) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	var req proto.Message = &metricspb.ExportMetricsServiceRequest{}
	if r.URL.Path == "/v1/traces" {
		req = &tracespb.ExportTraceServiceRequest{}
	}
	if proto.Unmarshal(body, req) == nil {
		c.add(req)
	}
}

func (c *collector) Export(_ context.Context, req *tracespb.ExportTraceServiceRequest) (*tracespb.ExportTraceServiceResponse, error) {
	c.add(req)
	return &tracespb.ExportTraceServiceResponse{}, nil
}

func (m metricsReceiver) Export(_ context.Context, req *metricspb.ExportMetricsServiceRequest) (*metricspb.ExportMetricsServiceResponse, error) {
	m.add(req)
	return &metricspb.ExportMetricsServiceResponse{}, nil
}

func (c *collector) add(req proto.Message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.raw, _ = proto.MarshalOptions{}.MarshalAppend(c.raw, req)
	traces, _ := req.(*tracespb.ExportTraceServiceRequest)
	for _, resource := range traces.GetResourceSpans() {
		for _, scope := range resource.GetScopeSpans() {
			c.spans = append(c.spans, scope.GetSpans()...)
		}
	}
}

func (c *collector) everything() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return string(c.raw)
}

// span returns the latest span with this name that is about a decision.
func (c *collector) span(t *testing.T, name, decisionID string) *tracepb.Span {
	t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, span := range slices.Backward(c.spans) {
		if span.GetName() == name && attributes(span)["routerd.decision_id"].GetStringValue() == decisionID {
			return span
		}
	}
	t.Fatalf("no span %s for decision %s among %v", name, decisionID, c.spans)
	return nil
}

func attributes(span *tracepb.Span) map[string]*commonpb.AnyValue {
	values := map[string]*commonpb.AnyValue{}
	for _, attribute := range span.GetAttributes() {
		values[attribute.GetKey()] = attribute.GetValue()
	}
	return values
}
