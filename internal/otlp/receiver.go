// Package otlp turns OpenTelemetry's gen_ai.evaluation.result events into rewards. It takes whole
// exports of logs and traces, and ignores everything else in them.
package otlp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	logspb "go.opentelemetry.io/proto/otlp/collector/logs/v1"
	tracepb "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/grpc"
	_ "google.golang.org/grpc/encoding/gzip" // which the Collector uses by default

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const maxBatchEvents = 10_000 // the router's limit

// The gRPC names of the two services' methods.
const (
	LogsMethod   = "/opentelemetry.proto.collector.logs.v1.LogsService/Export"
	TracesMethod = "/opentelemetry.proto.collector.trace.v1.TraceService/Export"
)

// Feedback commits a batch of rewards.
type Feedback func(context.Context, *pb.FeedbackRequest) (*pb.FeedbackResponse, error)

// Receiver is OTLP's services for logs and traces. It is safe for concurrent use.
type Receiver struct {
	feedback    Feedback
	evaluations atomic.Pointer[[]Evaluation]
}

// NewReceiver returns a receiver that rejects every score until it is configured.
func NewReceiver(feedback Feedback) *Receiver {
	r := &Receiver{feedback: feedback}
	r.Configure(nil)
	return r
}

// Configure puts valid evaluations in force.
func (r *Receiver) Configure(evaluations []Evaluation) { r.evaluations.Store(&evaluations) }

// Register serves both services over gRPC.
func (r *Receiver) Register(server *grpc.Server) {
	logspb.RegisterLogsServiceServer(server, logsService{receiver: r})
	tracepb.RegisterTraceServiceServer(server, traceService{receiver: r})
}

type logsService struct {
	logspb.UnimplementedLogsServiceServer
	receiver *Receiver
}

func (s logsService) Export(ctx context.Context, req *logspb.ExportLogsServiceRequest) (*logspb.ExportLogsServiceResponse, error) {
	return s.receiver.ExportLogs(ctx, req)
}

type traceService struct {
	tracepb.UnimplementedTraceServiceServer
	receiver *Receiver
}

func (s traceService) Export(ctx context.Context, req *tracepb.ExportTraceServiceRequest) (*tracepb.ExportTraceServiceResponse, error) {
	return s.receiver.ExportTraces(ctx, req)
}

// ExportLogs returns once the rewards are durable. A score that gave none is a rejected record.
func (r *Receiver) ExportLogs(ctx context.Context, req *logspb.ExportLogsServiceRequest) (*logspb.ExportLogsServiceResponse, error) {
	rejected, why, err := r.receive(ctx, logResults(req.GetResourceLogs()))
	resp := &logspb.ExportLogsServiceResponse{}
	if rejected > 0 {
		resp.PartialSuccess = &logspb.ExportLogsPartialSuccess{RejectedLogRecords: rejected, ErrorMessage: why}
	}
	return resp, err
}

// ExportTraces is ExportLogs for the events of spans.
func (r *Receiver) ExportTraces(ctx context.Context, req *tracepb.ExportTraceServiceRequest) (*tracepb.ExportTraceServiceResponse, error) {
	rejected, why, err := r.receive(ctx, spanResults(req.GetResourceSpans()))
	resp := &tracepb.ExportTraceServiceResponse{}
	if rejected > 0 {
		resp.PartialSuccess = &tracepb.ExportTracePartialSuccess{RejectedSpans: rejected, ErrorMessage: why}
	}
	return resp, err
}

// score is a result of a configured evaluation, on its way to the pools that take it.
type score struct {
	result
	rewards map[string]float64 // by pool
	problem error              // nil once a decision has it
}

var errNoDecision = errors.New("no decision on record has its response id or its trace")

// receive returns how many scores gave no reward, and why the first did not.
func (r *Receiver) receive(ctx context.Context, results []result) (rejected int64, why string, err error) {
	evaluations := *r.evaluations.Load()
	if len(evaluations) == 0 {
		return int64(len(results)), "routerd takes no scores until its configuration has `evaluations`", nil
	}
	var scores []*score
	for _, result := range results {
		if s := newScore(result, evaluations); s != nil {
			scores = append(scores, s)
		}
	}
	// A response id names one call, and a trace may hold several, so the id goes first.
	if err := r.send(ctx, scores, func(s *score) *pb.FeedbackEvent { return &pb.FeedbackEvent{ResponseId: s.responseID} }); err != nil {
		return 0, "", err
	}
	if err := r.send(ctx, scores, func(s *score) *pb.FeedbackEvent { return &pb.FeedbackEvent{TraceId: s.traceID} }); err != nil {
		return 0, "", err
	}
	scores = slices.DeleteFunc(scores, func(s *score) bool { return s.problem == nil })
	if len(scores) > 0 {
		why = fmt.Sprintf("a score of %q gave no reward: %v", scores[0].name, scores[0].problem)
	}
	return int64(len(scores)), why, nil
}

// newScore returns nil for the result of an evaluation that is not configured.
func newScore(result result, evaluations []Evaluation) *score {
	s := &score{result: result, rewards: map[string]float64{}}
	for _, e := range evaluations {
		if e.Name != result.name {
			continue
		}
		switch reward, err := e.reward(result.score); {
		case math.IsNaN(result.score):
			s.problem = errors.New("it has no number in " + scoreKey)
		case err != nil:
			s.problem = err
		default:
			s.rewards[e.pool()] = reward
		}
	}
	if len(s.rewards) > 0 {
		s.problem = errNoDecision
	} else if s.problem == nil {
		return nil
	}
	return s
}

// send offers each score that has no decision yet to its pools, in an event that names one.
func (r *Receiver) send(ctx context.Context, scores []*score, name func(*score) *pb.FeedbackEvent) error {
	var events []*pb.FeedbackEvent
	var owners []*score
	for _, s := range scores {
		for pool, reward := range s.rewards {
			if event := name(s); s.problem != nil && event.ResponseId+event.TraceId != "" {
				event.Pool, event.Reward = pool, &reward
				events, owners = append(events, event), append(owners, s)
			}
		}
	}
	for batch := range slices.Chunk(events, maxBatchEvents) {
		resp, err := r.feedback(ctx, &pb.FeedbackRequest{Events: batch})
		if err != nil {
			return err
		}
		for i, ack := range resp.Acks {
			switch s := owners[i]; {
			case ack.Status == pb.AckStatus_ACK_STATUS_APPLIED, ack.Status == pb.AckStatus_ACK_STATUS_DUPLICATE:
				s.problem = nil
			case ack.Status == pb.AckStatus_ACK_STATUS_INVALID && s.problem != nil:
				s.problem = errors.New(ack.Message)
			}
		}
		owners = owners[len(batch):]
	}
	return nil
}
