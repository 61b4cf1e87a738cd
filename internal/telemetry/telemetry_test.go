package telemetry_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	filterv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/ext_proc/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	secret      = "xylophone" // a word of every prompt here
	traceID     = "0123456789abcdef0123456789abcdef"
	gatewaySpan = "fedcba9876543210"
	traceparent = "00-" + traceID + "-" + gatewaySpan + "-01"

	talkative = daemontest.Config + "log: {level: debug, format: json, decisions: decisions.jsonl}\n"
)

func routeGRPC(t *testing.T, d *daemontest.Daemon) *pb.RouteResponse {
	t.Helper()
	ctx := metadata.AppendToOutgoingContext(t.Context(), "traceparent", traceparent)
	resp, err := d.Client.Route(ctx, &pb.RouteRequest{Prompt: "tune my " + secret, SessionId: "chat-1"})
	if err != nil {
		t.Fatal(err)
	}
	return resp
}

func request(t *testing.T, verb, url, body string) string {
	t.Helper()
	req, _ := http.NewRequestWithContext(t.Context(), verb, url, strings.NewReader(body))
	req.Header.Set("Traceparent", traceparent)
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	text, _ := io.ReadAll(resp.Body)
	return string(text)
}

func routeHTTP(t *testing.T, d *daemontest.Daemon) *pb.RouteResponse {
	t.Helper()
	var resp pb.RouteResponse
	text := request(t, "POST", d.URL("/v1/route"), `{"messages": [{"role": "user", "content": "`+secret+`"}]}`)
	if err := protojson.Unmarshal([]byte(text), &resp); err != nil {
		t.Fatal(text)
	}
	return &resp
}

// routeExtProc plays Envoy's part for one request.
func routeExtProc(t *testing.T, d *daemontest.Daemon) *pb.RouteResponse {
	t.Helper()
	ctx, hangUp := context.WithCancel(t.Context())
	defer hangUp()
	stream, err := extprocv3.NewExternalProcessorClient(d.Dial()).Process(ctx)
	if err != nil {
		t.Fatal(err)
	}
	headers := func(pairs ...string) *extprocv3.HttpHeaders {
		all := &corev3.HeaderMap{}
		for pair := range slices.Chunk(pairs, 2) {
			all.Headers = append(all.Headers, &corev3.HeaderValue{Key: pair[0], RawValue: []byte(pair[1])})
		}
		return &extprocv3.HttpHeaders{Headers: all}
	}
	for _, req := range []*extprocv3.ProcessingRequest{
		{
			ProtocolConfig: &extprocv3.ProtocolConfiguration{RequestBodyMode: filterv3.ProcessingMode_BUFFERED},
			Request: &extprocv3.ProcessingRequest_RequestHeaders{
				RequestHeaders: headers(":method", "POST", ":path", "/v1/chat/completions", "traceparent", traceparent),
			},
		},
		{Request: &extprocv3.ProcessingRequest_RequestBody{RequestBody: &extprocv3.HttpBody{
			Body: []byte(`{"model": "default", "messages": [{"role": "user", "content": "` + secret + `"}]}`), EndOfStream: true,
		}}},
		{Request: &extprocv3.ProcessingRequest_ResponseHeaders{ResponseHeaders: headers(":status", "200")}},
	} {
		_ = stream.Send(req)
		if _, err := stream.Recv(); err != nil {
			t.Fatal(err)
		}
	}
	latest, err := d.Client.ListDecisions(t.Context(), &pb.ListDecisionsRequest{})
	if err != nil || len(latest.GetDecisions()) != 3 {
		t.Fatalf("ext_proc did not make the third decision: %v, %v", latest, err)
	}
	made := latest.GetDecisions()[0]
	return &pb.RouteResponse{
		DecisionId: made.GetDecisionId(), Provider: made.GetProvider(), Reason: made.GetReason(),
		ExpectedCostUsd: made.GetExpectedCostUsd(), Price: made.GetPrice(),
	}
}

func TestRouteJoinsTheGatewaysTraceAndFeedbackLinksToIt(t *testing.T) {
	for _, protocol := range []string{"http/protobuf", "grpc"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			c := newCollector(t, protocol)
			d := daemontest.Start(t, talkative, c.env...)
			decisions := []*pb.RouteResponse{routeGRPC(t, d), routeHTTP(t, d), routeExtProc(t, d)}
			request(t, "POST", d.URL("/v1/route"), `{"prompt": "`+secret+`", "require": ["telepathy"]}`)
			request(t, "POST", d.URL("/v1/route"), `{"messages": "`+secret+`"}`)
			d.Restart()
			for _, decision := range decisions {
				if _, err := daemontest.Feedback(t.Context(), d.Client, &pb.FeedbackEvent{DecisionId: decision.GetDecisionId(), Reward: new(0.75)}); err != nil {
					t.Fatal(err)
				}
			}
			d.Stop()

			for _, decision := range decisions {
				checkSpans(t, c, decision)
			}
			for _, want := range []string{"routerd.route.duration", "routerd.provider.rewards", "gen_ai.conversation.id", "FAILED_PRECONDITION"} {
				if !strings.Contains(c.everything(), want) {
					t.Errorf("the collector never saw %s", want)
				}
			}
			decisionLog, _ := os.ReadFile(filepath.Join(d.Dir, "decisions.jsonl"))
			state, _ := os.ReadFile(d.StatePath)
			for place, text := range map[string]string{"collector": c.everything(), "log": d.Logs(), "decision log": string(decisionLog), "state": string(state)} {
				if text == "" || strings.Contains(text, secret) {
					t.Errorf("the %s is empty, or has a prompt's text", place)
				}
			}
		})
	}
}

func checkSpans(t *testing.T, c *collector, decision *pb.RouteResponse) {
	t.Helper()
	route := c.span(t, "routerd.v1.RouterService/Route", decision.GetDecisionId())
	if hex.EncodeToString(route.GetTraceId()) != traceID || hex.EncodeToString(route.GetParentSpanId()) != gatewaySpan {
		t.Errorf("not a child of the gateway's span: %v", route)
	}
	got := attributes(route)
	if got["routerd.pool"].GetStringValue() != "default" ||
		got["routerd.provider"].GetStringValue() != decision.GetProvider() ||
		"REASON_"+strings.ToUpper(got["routerd.reason"].GetStringValue()) != decision.GetReason().String() ||
		got["routerd.stage"] == nil ||
		len(got["routerd.candidates.scores"].GetArrayValue().GetValues()) != 2 ||
		got["routerd.expected_cost_usd"].GetDoubleValue() != decision.GetExpectedCostUsd() ||
		got["routerd.price.output"].GetDoubleValue() != decision.GetPrice().GetOutput() {
		t.Errorf("the span %v does not tell the decision %v", got, decision)
	}
	feedback := c.span(t, "routerd.feedback", decision.GetDecisionId())
	links := feedback.GetLinks()
	if len(links) != 1 || !bytes.Equal(links[0].GetTraceId(), route.GetTraceId()) || !bytes.Equal(links[0].GetSpanId(), route.GetSpanId()) {
		t.Errorf("the feedback links to %v", links)
	}
	if attributes(feedback)["gen_ai.evaluation.score.value"].GetDoubleValue() != 0.75 {
		t.Errorf("the feedback lacks its reward: %v", feedback)
	}
}

func TestLogsCarryTheTraceIDWithoutAnExporter(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, talkative)
	ids := []string{routeGRPC(t, d).GetDecisionId(), routeHTTP(t, d).GetDecisionId()}
	d.Stop()
	decisionLog, _ := os.ReadFile(filepath.Join(d.Dir, "decisions.jsonl"))
	for name, text := range map[string]string{"log": d.Logs(), "decision log": string(decisionLog)} {
		traces := map[any]any{}
		for line := range strings.Lines(text) {
			var record map[string]any
			if err := json.Unmarshal([]byte(line), &record); err != nil {
				t.Fatalf("%s: %q: %v", name, line, err)
			}
			traces[record["decision_id"]] = record["trace_id"]
		}
		if traces[ids[0]] != traceID || traces[ids[1]] != traceID {
			t.Errorf("%s: %s", name, text)
		}
	}
}

func TestSilentUnlessAsked(t *testing.T) {
	t.Parallel()
	c := newCollector(t, "http/protobuf")
	for _, env := range [][]string{
		nil,
		append([]string{"OTEL_SDK_DISABLED=true"}, c.env...),
		append([]string{"OTEL_TRACES_EXPORTER=none", "OTEL_METRICS_EXPORTER=none"}, c.env...),
	} {
		d := daemontest.Start(t, daemontest.Config, env...)
		routeGRPC(t, d)
		d.Stop()
		if strings.Contains(d.Logs(), "WARN") || c.everything() != "" {
			t.Errorf("with %v: exported %q and logged %s", env, c.everything(), d.Logs())
		}
	}
}

func TestOddVariablesAreWarnedOfAndSpansStillArrive(t *testing.T) {
	t.Parallel()
	c := newCollector(t, "grpc")
	odd := []string{
		"OTEL_TRACES_EXPORTER=zipkin, OTLP", "OTEL_PROPAGATORS=B3,unheard-of", "OTEL_TRACES_SAMPLER=sometimes", "OTEL_BSP_MAX_QUEUE_SIZE=-1",
		"OTEL_BSP_MAX_EXPORT_BATCH_SIZE=-1", "OTEL_METRIC_EXPORT_INTERVAL=soon", "OTEL_EXPORTER_OTLP_COMPRESSION=zstd", "OTEL_RESOURCE_ATTRIBUTES=valueless", "OTEL_EXPORTER_OTLP_PROTOCOL=GRPC",
	}
	d := daemontest.Start(t, daemontest.Config, append(c.env, odd...)...)
	id := routeGRPC(t, d).GetDecisionId()
	d.Stop()
	c.span(t, "routerd.v1.RouterService/Route", id)
	for _, want := range []string{"zipkin", "unheard-of", "sampler", "QUEUE_SIZE", "EXPORT_INTERVAL", "COMPRESSION", "resource"} {
		if !strings.Contains(d.Logs(), want) {
			t.Errorf("no warning of %s", want)
		}
	}
}

func TestFailingCollectorCostsNeitherACallNorTheStop(t *testing.T) {
	t.Parallel()
	failing := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusServiceUnavailable)
	}))
	defer failing.Close()
	d := daemontest.Start(t, daemontest.Config, "OTEL_EXPORTER_OTLP_ENDPOINT="+failing.URL)
	routeGRPC(t, d)
	d.Stop()
	if !strings.Contains(d.Logs(), "could not flush") {
		t.Errorf("the log does not say so: %s", d.Logs())
	}
}

func TestMetricsHaveBoundedLabelsAndAreInTheManual(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, daemontest.Config+"    budget: {cap_usd: 5, period: day}\n")
	request(t, "POST", d.URL("/v1/route"), `{"pool": "`+secret+`"}`)
	request(t, "POST", d.URL("/v1/route"), `{"labels": {"`+secret+`": "`+secret+`"}, "session_id": "`+secret+`"}`)
	decision := routeGRPC(t, d)
	_, err := daemontest.Feedback(t.Context(), d.Client,
		&pb.FeedbackEvent{DecisionId: decision.GetDecisionId(), Provider: "large", Reward: new(0.5), Usage: &pb.Usage{OutputTokens: 1000}, LatencySeconds: 4, FirstTokenSeconds: 0.5},
		&pb.FeedbackEvent{DecisionId: routeHTTP(t, d).GetDecisionId(), Provider: "small", Outcome: pb.Outcome_OUTCOME_RATE_LIMITED},
		&pb.FeedbackEvent{DecisionId: secret, Provider: secret, Reward: new(0.5)})
	if err != nil {
		t.Fatal(err)
	}
	metrics := request(t, "GET", d.URL("/metrics"), "")
	for _, want := range []string{
		`routerd_route_duration_seconds_count{code="OK"} 3`,
		`routerd_route_duration_seconds_count{code="NOT_FOUND"} 1`,
		`routerd_feedback_events_total{pool="default",status="applied"} 2`,
		`routerd_provider_payment_usd_total{pool="default",provider="large"} 0.015`,
		`routerd_provider_cooling_down{pool="default",provider="small"} 1`,
		`routerd_provider_failed_calls_total{outcome="rate_limited",pool="default",provider="small"} 1`,
		`routerd_provider_first_token_seconds{pool="default",provider="large"} 0.5`,
		`routerd_budget_spent_usd{pool="default"} 0.015`,
		`routerd_storage_failing 0`,
	} {
		if !strings.Contains(metrics, want+"\n") {
			t.Errorf("no %s", want)
		}
	}
	if strings.Contains(metrics, secret) {
		t.Error("a caller's text became a label")
	}
	checkManual(t, metrics)
}

func checkManual(t *testing.T, metrics string) {
	t.Helper()
	manual, _ := os.ReadFile("../../docs/observability.md")
	for line := range strings.Lines(metrics) {
		if name, ok := strings.CutPrefix(line, "# TYPE routerd_"); ok && !bytes.Contains(manual, []byte("`routerd_"+strings.Fields(name)[0]+"`")) {
			t.Errorf("docs/observability.md lacks routerd_%s", name)
		}
	}
	if t.Failed() {
		t.Log(metrics)
	}
}

func TestMetricsHaveWarningsAndBothSidesOfASaving(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, strings.Replace(daemontest.Config, "    providers:", "    keep_quality: {of: large}\n    providers:", 1))
	var events []*pb.FeedbackEvent
	for range 30 {
		events = append(events, &pb.FeedbackEvent{DecisionId: routeGRPC(t, d).GetDecisionId(), Reward: new(1.0)})
	}
	if metrics := request(t, "GET", d.URL("/metrics"), ""); !strings.Contains(metrics, `routerd_warning{kind="unreported",pool="default",provider="large"} 1`) {
		t.Errorf("no warning of the missing reports in:\n%s", metrics)
	}
	if _, err := daemontest.Feedback(t.Context(), d.Client, events...); err != nil {
		t.Fatal(err)
	}
	for range 300 { // so that most recent estimates rest on those rewards
		if _, err := d.Client.Route(t.Context(), &pb.RouteRequest{Prompt: "hello", Allow: []string{"large"}}); err != nil {
			t.Fatal(err)
		}
	}
	metrics := request(t, "GET", d.URL("/metrics"), "")
	for _, want := range []string{
		`routerd_warnings{pool="default"} 2`,
		`routerd_warning{kind="constant_rewards",pool="default",provider=""} 1`,
		`routerd_quality_reward_share{measured="false",pool="default",reference="large"} 1`,
		`routerd_quality_cost_share{measured="false",pool="default",reference="large"} 1`,
		`routerd_quality_moved_share{pool="default"} 0`,
	} {
		if !strings.Contains(metrics, want+"\n") {
			t.Errorf("no %s", want)
		}
	}
	checkManual(t, metrics)
}
