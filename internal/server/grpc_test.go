package server_test

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/routerd/routerd/internal/auth"
	"github.com/routerd/routerd/internal/config"
	"github.com/routerd/routerd/internal/daemontest"
	"github.com/routerd/routerd/internal/server"
	"github.com/routerd/routerd/internal/telemetry"
	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestPipelinedBatchesShareCommitsAndKeepTheirOrder(t *testing.T) {
	t.Parallel()
	d := start(t, daemontest.Config, nil)
	const n = 1500 // more than is read ahead
	var batches [][]*pb.FeedbackEvent
	for i := range n {
		event := reward(route(t, d.Client))
		batches = append(batches, []*pb.FeedbackEvent{event, event}[:i%3]) // none, one, or one and its repeat
	}
	stream, err := d.Client.Feedback(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		for _, events := range batches {
			_ = stream.Send(&pb.FeedbackRequest{Events: events})
		}
		_ = stream.CloseSend()
	}()
	want := []pb.AckStatus{pb.AckStatus_ACK_STATUS_APPLIED, pb.AckStatus_ACK_STATUS_DUPLICATE}
	for i, events := range batches {
		resp, err := stream.Recv()
		if err != nil || len(resp.GetAcks()) != len(events) {
			t.Fatalf("batch %d: %v, %v", i, resp, err)
		}
		for j, ack := range resp.GetAcks() {
			if ack.GetDecisionId() != events[j].GetDecisionId() || ack.GetStatus() != want[j] {
				t.Fatalf("batch %d, event %d: %v", i, j, ack)
			}
		}
	}
	if _, err := stream.Recv(); !errors.Is(err, io.EOF) {
		t.Errorf("after the last batch: %v", err)
	}
	count := regexp.MustCompile(`routerd_feedback_duration_seconds_count{code="OK"} (\d+)`).FindStringSubmatch(send(t, d, "GET /metrics", "").body)
	commits, _ := strconv.Atoi(count[1])
	t.Logf("%d batches took %d commits", n, commits)
	if commits > n/2 {
		t.Error("too few shared a commit")
	}
}

func TestOversizeBatchFailsAfterEarlierOnesAreAnswered(t *testing.T) {
	t.Parallel()
	d := start(t, daemontest.Config, nil)
	stream, err := d.Client.Feedback(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	sizes := []int{1, 6000, 6000, 10_001}
	for _, size := range sizes {
		events := make([]*pb.FeedbackEvent, size)
		for i := range events {
			events[i] = reward("unknown")
		}
		_ = stream.Send(&pb.FeedbackRequest{Events: events})
	}
	for _, size := range sizes[:3] {
		if resp, err := stream.Recv(); err != nil || len(resp.GetAcks()) != size {
			t.Fatalf("a batch of %d: %d acks, %v", size, len(resp.GetAcks()), err)
		}
	}
	if _, err := stream.Recv(); status.Code(err) != codes.InvalidArgument {
		t.Errorf("the oversize batch: %v", err)
	}
}

func TestMessageOfCountlessValuesIsRefusedUndecoded(t *testing.T) {
	t.Parallel()
	d := start(t, daemontest.Config, nil)
	var req emptypb.Empty
	req.ProtoReflect().SetUnknown([]byte(strings.Repeat("\x1a\x00", 2_000_001))) // RouteRequest.messages, each empty
	err := d.Dial().Invoke(t.Context(), pb.RouterService_Route_FullMethodName, &req, &pb.RouteResponse{})
	if err == nil || !strings.Contains(err.Error(), "more than 2000000") {
		t.Errorf("got %v", err)
	}
}

func TestBackupStartsAnotherDaemon(t *testing.T) {
	t.Parallel()
	d := start(t, daemontest.Config, nil)
	if _, err := daemontest.Feedback(t.Context(), d.Client, reward(route(t, d.Client))); err != nil {
		t.Fatal(err)
	}
	stream, err := d.Client.Backup(t.Context(), &pb.BackupRequest{})
	var file []byte
	for err == nil {
		var part *pb.BackupResponse
		part, err = stream.Recv()
		file = append(file, part.GetChunk()...)
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	restored := start(t, daemontest.Config, map[string]string{filepath.Base(d.StatePath): string(file)})
	if got := restored.Status().GetPools()[0].GetRewards(); got != 1 {
		t.Errorf("the copy has %d rewards, want 1", got)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestPanicCostsOneCall(t *testing.T) {
	t.Parallel()
	var broken atomic.Bool
	tel := must(telemetry.Start(telemetry.NewLogger(io.Discard, "info", "text"), ""))
	defer tel.Stop(t.Context())
	r := must(router.Open(must(config.Load("")).Config, router.Options{
		OnRoute: func(context.Context, func() *pb.Decision) {
			if broken.Load() {
				panic("in a hook")
			}
		},
		OnFeedback: func(context.Context, string, *pb.FeedbackEvent, *pb.Ack, trace.SpanContext) {
			if broken.Load() {
				panic("in a hook")
			}
		},
	}))
	defer r.Close()
	s := server.New(&server.Service{Router: r, Telemetry: tel, Describe: func(*pb.GetStatusResponse) {}}, server.Access{Policy: must(auth.Load(auth.Config{}))}, nil)
	grpcListener, httpListener := must(net.Listen("tcp", "127.0.0.1:0")), must(net.Listen("tcp", "127.0.0.1:0"))
	go func() { _ = s.Serve(grpcListener, httpListener) }()
	defer s.Stop(t.Context())
	d := daemontest.New(t, "")
	d.GRPCAddr, d.HTTPAddr = grpcListener.Addr().String(), httpListener.Addr().String()
	client := pb.NewRouterServiceClient(d.Dial())
	id := route(t, client)

	broken.Store(true)
	if _, err := client.Route(t.Context(), &pb.RouteRequest{}); status.Code(err) != codes.Internal {
		t.Errorf("Route: %v", err)
	}
	if _, err := daemontest.Feedback(t.Context(), client, reward(id)); status.Code(err) != codes.Internal {
		t.Errorf("Feedback: %v", err)
	}
	if got := send(t, d, "POST /v1/route", "{}"); got.status != http.StatusInternalServerError {
		t.Errorf("HTTP: %v", got)
	}

	broken.Store(false)
	if _, err := daemontest.Feedback(t.Context(), client, reward(route(t, client))); err != nil {
		t.Error(err)
	}
	if metrics := send(t, d, "GET /metrics", "").body; !strings.Contains(metrics, "routerd_panics_total 3") {
		t.Errorf("the panics were not counted:\n%s", metrics)
	}
}
