package server_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/routerd/routerd/internal/daemontest"
	"github.com/routerd/routerd/internal/server"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const guardedPools = `
pools:
  default: &pool
    providers:
      - {id: alpha, price: {input: 1, output: 2}, bidding: {floor: 0.3}}
      - {id: rival, price: {input: 1, output: 2}, bidding: {floor: 0.3}}
  tenant: *pool
`

const guarded = guardedPools + `
auth:
  tokens:
    - {role: gateway, file: gateway}
    - {role: feedback, file: feedback}
    - {role: bidder, file: bidder, provider: alpha, pools: [default]}
    - {role: admin, file: admin}
    - {role: admin, file: tenant, pools: [tenant]}
`

// Each token's secret is the name of its file.
var tokenFiles = map[string]string{"gateway": "gateway\n", "feedback": "feedback\r\n", "bidder": "\ufeffbidder", "admin": "admin", "tenant": "tenant"}

const (
	anyToken = "gateway feedback bidder admin tenant"
	anyone   = anyToken + " wrong none"
)

var admitted = map[string]string{
	"/routerd.v1.RouterService/Route":           "admin tenant gateway",
	"/routerd.v1.RouterService/Feedback":        "admin tenant gateway feedback",
	"/routerd.v1.RouterService/SubmitAnswer":    "admin tenant gateway",
	"/routerd.v1.RouterService/Observe":         "admin tenant feedback",
	"/routerd.v1.RouterService/SubmitBid":       "admin tenant bidder",
	"/routerd.v1.RouterService/GetStatus":       "admin tenant",
	"/routerd.v1.RouterService/GetDecision":     "admin tenant gateway",
	"/routerd.v1.RouterService/ListDecisions":   "admin tenant",
	"/routerd.v1.RouterService/GetLedger":       "admin tenant bidder",
	"/routerd.v1.RouterService/ListLedgerLines": "admin tenant bidder",
	"/routerd.v1.RouterService/Backup":          "admin",
	"/metrics":                                  "admin",

	"/opentelemetry.proto.collector.logs.v1.LogsService/Export":   "admin tenant gateway feedback",
	"/opentelemetry.proto.collector.trace.v1.TraceService/Export": "admin tenant gateway feedback",

	"/envoy.service.ext_proc.v3.ExternalProcessor/Process":           "admin tenant gateway",
	"/grpc.reflection.v1.ServerReflection/ServerReflectionInfo":      anyToken,
	"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo": anyToken,
	"/grpc.health.v1.Health/Check":                                   anyone,
	"/grpc.health.v1.Health/List":                                    anyone,
	"/grpc.health.v1.Health/Watch":                                   anyone,
}

// The methods come from the running server, so a new one fails here until it has a rule and a row.
func TestEveryMethodWithEveryRole(t *testing.T) {
	t.Parallel()
	d := start(t, guarded, tokenFiles)
	conn := d.Dial()
	check := func(method, transport string, try func(caller string) codes.Code) {
		if admitted[method] == "" {
			t.Errorf("%s has no row in this test", method)
		}
		for caller := range strings.FieldsSeq(anyone) {
			want := codes.PermissionDenied
			if slices.Contains(strings.Fields(admitted[method]), caller) {
				want = codes.OK
			} else if caller == "none" || caller == "wrong" {
				want = codes.Unauthenticated
			}
			got := try(caller)
			if got == codes.InvalidArgument || got == codes.NotFound || got == codes.FailedPrecondition {
				got = codes.OK // the handler was reached
			}
			if got != want {
				t.Errorf("%s over %s as %s: got %v, want %v", method, transport, caller, got, want)
			}
		}
	}
	for _, method := range servedMethods(t, conn) {
		check(method, "gRPC", func(caller string) codes.Code { return callGRPC(t, conn, method, caller) })
	}
	for method, route := range server.HTTPRoutes() {
		check(method, "HTTP", func(caller string) codes.Code { return callHTTP(t, d, route, caller) })
	}
	for _, path := range []string{"/healthz", "/readyz", "/"} {
		if got := send(t, d, "GET "+path, ""); got.status != http.StatusOK {
			t.Errorf("%s without a token: %v", path, got)
		}
	}
}

func servedMethods(t *testing.T, conn *grpc.ClientConn) (methods []string) {
	ctx, cancel := context.WithCancel(daemontest.WithToken(t.Context(), "admin"))
	defer cancel()
	stream, err := reflectionpb.NewServerReflectionClient(conn).ServerReflectionInfo(ctx)
	if err != nil {
		t.Fatal(err)
	}
	_ = stream.Send(&reflectionpb.ServerReflectionRequest{MessageRequest: &reflectionpb.ServerReflectionRequest_ListServices{}})
	list, err := stream.Recv()
	if err != nil {
		t.Fatal(err)
	}
	for _, service := range list.GetListServicesResponse().GetService() {
		descriptor, err := protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(service.GetName()))
		if err != nil {
			t.Fatal(err)
		}
		all := descriptor.(protoreflect.ServiceDescriptor).Methods()
		for i := range all.Len() {
			methods = append(methods, fmt.Sprintf("/%s/%s", service.GetName(), all.Get(i).Name()))
		}
	}
	if !slices.Contains(methods, pb.RouterService_Route_FullMethodName) {
		t.Fatalf("reflection lists only %v", methods)
	}
	return methods
}

func callGRPC(t *testing.T, conn *grpc.ClientConn, method, caller string) codes.Code {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if caller != "none" {
		ctx = daemontest.WithToken(ctx, caller)
	}
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method)
	if err != nil {
		t.Fatal(err)
	}
	switch {
	case caller == "tenant" && (strings.HasSuffix(method, "/Route") || strings.HasSuffix(method, "/SubmitBid")):
		_ = stream.SendMsg(&pb.SubmitBidRequest{Pool: "tenant"}) // pool is field 1 of both
	case !strings.HasSuffix(method, "/Process"):
		_ = stream.SendMsg(&emptypb.Empty{})
	}
	_ = stream.CloseSend()
	if err := stream.RecvMsg(&emptypb.Empty{}); !errors.Is(err, io.EOF) {
		return status.Code(err)
	}
	return codes.OK
}

func callHTTP(t *testing.T, d *daemontest.Daemon, route, caller string) codes.Code {
	body, header := "{}", ""
	if caller == "tenant" && (route == "POST /v1/route" || route == "POST /v1/bids") {
		body = `{"pool": "tenant"}`
	}
	if caller != "none" {
		header = "Bearer " + caller
	}
	code, ok := map[int]codes.Code{
		200: codes.OK, 400: codes.InvalidArgument, 401: codes.Unauthenticated, 403: codes.PermissionDenied, 404: codes.NotFound,
		422: codes.FailedPrecondition,
	}[send(t, d, route, body, "Authorization", header).status]
	if !ok {
		return codes.Unknown
	}
	return code
}

// settle makes a decision that provider serves, and reports its usage.
func settle(t *testing.T, d *daemontest.Daemon, pool, provider string) string {
	t.Helper()
	admin := daemontest.WithToken(t.Context(), "admin")
	decision, err := d.Client.Route(admin, &pb.RouteRequest{Pool: pool, Prompt: "hello", Allow: []string{provider}})
	if err != nil {
		t.Fatal(err)
	}
	event := &pb.FeedbackEvent{DecisionId: decision.GetDecisionId(), Usage: &pb.Usage{InputTokens: 10, OutputTokens: 10}}
	if _, err := daemontest.Feedback(admin, d.Client, event); err != nil {
		t.Fatal(err)
	}
	return decision.GetDecisionId()
}

func TestBidderIsConfinedToItself(t *testing.T) {
	t.Parallel()
	d := start(t, guarded, tokenFiles)
	settle(t, d, "default", "alpha")
	settle(t, d, "default", "rival")
	settle(t, d, "tenant", "alpha")
	for _, c := range []struct {
		route, body string
		status      int
	}{
		{"POST /v1/bids", `{"provider": "alpha", "bid": 0.5}`, 200},
		{"POST /v1/bids", `{"bid": 0.5}`, 200},
		{"GET /v1/ledger", "", 200},
		{"GET /v1/ledger/lines", "", 200},
		{"POST /v1/bids", `{"provider": "rival", "bid": 0.5}`, 403},
		{"POST /v1/bids", `{"pool": "tenant", "bid": 0.5}`, 403},
		{"GET /v1/ledger?provider=rival", "", 403},
		{"GET /v1/ledger/lines?provider=rival", "", 403},
		{"GET /v1/ledger?pool=tenant", "", 403},
	} {
		got := send(t, d, c.route, c.body, "Authorization", "bearer bidder")
		onlyOwn := strings.Contains(got.body, "alpha") && !strings.Contains(got.body, "rival") && !strings.Contains(got.body, "tenant")
		if got.status != c.status || c.status == 200 && !onlyOwn {
			t.Errorf("%s %s: got %d %s, want %d", c.route, c.body, got.status, got.body, c.status)
		}
	}
	_, err := d.Client.SubmitBid(daemontest.WithToken(t.Context(), "bidder"), &pb.SubmitBidRequest{Provider: "rival", Bid: new(0.5)})
	if status.Code(err) != codes.PermissionDenied {
		t.Errorf("a rival's bid over gRPC: %v", err)
	}
}

func TestTokenIsConfinedToItsPools(t *testing.T) {
	t.Parallel()
	d := start(t, guarded, tokenFiles)
	foreign := settle(t, d, "default", "alpha")
	settle(t, d, "tenant", "alpha")
	asTenant := func(route, body string) reply { return send(t, d, route, body, "Authorization", "Bearer tenant") }

	for _, path := range []string{"/v1/status", "/v1/decisions", "/v1/ledger", "/v1/ledger/lines"} {
		if got := asTenant("GET "+path, ""); !strings.Contains(got.body, `"tenant"`) || strings.Contains(got.body, `"default"`) {
			t.Errorf("%s: %s", path, got.body)
		}
	}
	for route, body := range map[string]string{
		"POST /v1/route":               `{"prompt": "hello"}`,
		"POST /v1/observe":             `{"observations": [{"prompt": "hello", "provider": "alpha", "reward": 1}]}`,
		"POST /v1/bids":                `{"provider": "alpha", "bid": 0.5}`,
		"GET /v1/status?pool=default":  "",
		"GET /v1/decisions/" + foreign: "",
	} {
		if got := asTenant(route, body); got.status != 403 && got.status != 404 {
			t.Errorf("%s: got %d %s", route, got.status, got.body)
		}
	}
	_, _ = daemontest.Feedback(daemontest.WithToken(t.Context(), "tenant"), d.Client, reward(foreign))
	acks, err := daemontest.Feedback(daemontest.WithToken(t.Context(), "feedback"), d.Client, reward(foreign))
	if err != nil || acks[0].GetStatus() != pb.AckStatus_ACK_STATUS_APPLIED {
		t.Errorf("another pool's token got its reward in first: %v, %v", acks, err)
	}

	d.WriteConfig(strings.Replace(guarded, "floor: 0.3", "secret_floor: 0.3", 1))
	daemontest.Eventually(t, "the refusal", func() bool {
		return strings.Contains(send(t, d, "GET /v1/status", "", "Authorization", "Bearer admin").body, "secret_floor")
	})
	if got := asTenant("GET /v1/status", ""); strings.Contains(got.body, "secret_floor") || !strings.Contains(got.body, "refused") {
		t.Errorf("a tenant's view of a refused file: %s", got.body)
	}
}

func TestReplacedTokenStopsWorkingOnOpenStreamsToo(t *testing.T) {
	t.Parallel()
	d := start(t, guarded, tokenFiles)
	exchange := func(stream pb.RouterService_FeedbackClient) error {
		_ = stream.Send(&pb.FeedbackRequest{})
		_, err := stream.Recv()
		return err
	}
	streams := map[string]pb.RouterService_FeedbackClient{}
	for _, token := range []string{"gateway", "feedback"} {
		streams[token], _ = d.Client.Feedback(daemontest.WithToken(t.Context(), token))
		if err := exchange(streams[token]); err != nil {
			t.Fatal(err)
		}
	}
	d.WriteFile("gateway", "rotated")
	daemontest.Eventually(t, "the new token", func() bool { return callHTTP(t, d, "POST /v1/route", "rotated") == codes.OK })

	if got := callHTTP(t, d, "POST /v1/route", "gateway"); got != codes.Unauthenticated {
		t.Errorf("the old token: %v", got)
	}
	if err := exchange(streams["gateway"]); status.Code(err) != codes.Unavailable {
		t.Errorf("the old token's stream: %v", err)
	}
	if err := exchange(streams["feedback"]); err != nil {
		t.Errorf("an unchanged token's stream: %v", err)
	}
}

func TestWebPagesCanNeitherReadNorWrite(t *testing.T) {
	t.Parallel()
	local := start(t, daemontest.Config+"auth: {hosts: [Router.example.com]}", nil)
	open := start(t, daemontest.Config+"auth: {allow_anonymous: true}", nil)
	for _, c := range []struct {
		daemon  *daemontest.Daemon
		headers []string
		allowed bool
	}{
		{local, []string{"Origin", "http://page.example"}, false},
		{local, []string{"Origin", "null"}, false},
		{local, []string{"Origin", "http://127.0.0.1:1"}, false},
		{local, []string{"Sec-Fetch-Site", "cross-site"}, false},
		{local, []string{"Sec-Fetch-Site", "same-site"}, false},
		{local, []string{"Host", "page.example:7411", "Origin", "http://page.example:7411"}, false},
		{local, []string{"Host", "127.0.0.1.page.example"}, false},
		{local, []string{"Host", "routerd:7411"}, false},
		{open, []string{"Host", "page.example.:7411"}, false},
		{open, []string{"Origin", "http://page.example"}, false},
		{local, []string{"Origin", local.URL("")}, true},
		{local, []string{"Sec-Fetch-Site", "same-origin"}, true},
		{local, []string{"Host", "localhost:7411"}, true},
		{local, []string{"Host", "[::1]:7411"}, true},
		{local, []string{"Host", "router.example.com"}, true},
		{open, []string{"Host", "routerd:7411"}, true},
		{open, []string{"Host", "routerd.llm.svc.cluster.local"}, true},
	} {
		for _, route := range server.HTTPRoutes() {
			got := send(t, c.daemon, route, "{}", c.headers...)
			if (got.status != http.StatusForbidden) != c.allowed || got.header.Get("Access-Control-Allow-Origin") != "" {
				t.Errorf("%s with %v: got %d", route, c.headers, got.status)
			}
		}
	}
}
