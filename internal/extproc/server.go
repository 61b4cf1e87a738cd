// Package extproc lets Envoy route through routerd, by its external processing protocol.
package extproc

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	lru "github.com/hashicorp/golang-lru/v2"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/llmapi"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// The HTTP headers that routerd reads and writes.
const (
	providerHeader = "x-routerd-provider"
	decisionHeader = "x-routerd-decision-id"
	sessionHeader  = "x-routerd-session-id"
	labelPrefix    = "x-routerd-label-"
)

const (
	// The gRPC server must accept messages a little larger, because Envoy sends a buffered body in one.
	maxBodyBytes = 32 << 20

	maxStoredResponses = 100_000
)

// Router is what the server needs of the daemon. Errors are gRPC statuses.
type Router interface {
	Route(context.Context, *routerdv1.RouteRequest) (*routerdv1.RouteResponse, error)
	// Feedback returns once the batch is durable.
	Feedback(context.Context, *routerdv1.FeedbackRequest) (*routerdv1.FeedbackResponse, error)
	HasPool(name string) bool
}

type server struct {
	extprocv3.UnimplementedExternalProcessorServer
	router      Router
	log         *slog.Logger
	holders     *lru.Cache[storedResponse, string] // the provider that stores each
	warnedModes sync.Once
	stopping    atomic.Bool
}

// storedResponse is a response that later requests can continue by its id.
type storedResponse struct{ pool, id string }

// call is a routed request on its way to the provider.
type call struct {
	api       llmapi.API
	pool      string
	decision  *routerdv1.RouteResponse
	continues bool // it names history that the provider holds
	start     time.Time
}

// Register serves ext_proc on a gRPC server. A handler returns only when its feedback is durable,
// so a server that waits for its handlers loses none at shutdown. Call beforeStop as that begins.
func Register(registrar grpc.ServiceRegistrar, router Router, log *slog.Logger) (beforeStop func()) {
	holders, _ := lru.New[storedResponse, string](maxStoredResponses) // fails only for a size below 1
	s := &server{router: router, log: log, holders: holders}
	extprocv3.RegisterExternalProcessorServer(registrar, s)
	return func() { s.stopping.Store(true) }
}

// Process follows one HTTP request from its headers to the end of its response.
func (s *server) Process(stream extprocv3.ExternalProcessor_ProcessServer) error {
	err := s.process(&exchange{stream: stream})
	if errors.Is(err, io.EOF) || status.Code(err) == codes.Canceled {
		return nil // the two ways in which Envoy hangs up
	}
	return err
}

func (s *server) process(x *exchange) error {
	first, err := x.open()
	if err != nil || first.GetObservabilityMode() {
		return err // an observer's replies are ignored, so no decision would take effect
	}
	routed, err := s.handleRequest(x, first)
	if routed == nil {
		if err != nil {
			return err
		}
		return x.leave()
	}

	event := &routerdv1.FeedbackEvent{DecisionId: routed.decision.GetDecisionId(), Outcome: routerdv1.Outcome_OUTCOME_CANCELLED}
	if err == nil {
		err = s.handleResponse(x, routed, event)
	}
	if event.Outcome == routerdv1.Outcome_OUTCOME_CANCELLED && (s.stopping.Load() || status.Code(err) == codes.Unavailable) {
		return err // it was routerd that hung up, and the call may well succeed without it
	}
	// Envoy has had its last reply, so no client waits for this commit.
	s.report(context.WithoutCancel(x.stream.Context()), event)
	return err
}

func (s *server) report(ctx context.Context, event *routerdv1.FeedbackEvent) {
	reply, err := s.router.Feedback(ctx, &routerdv1.FeedbackRequest{Events: []*routerdv1.FeedbackEvent{event}})
	for _, ack := range reply.GetAcks() {
		if ack.GetStatus() == routerdv1.AckStatus_ACK_STATUS_INVALID {
			err = errors.New(ack.GetMessage())
		}
	}
	if err != nil {
		s.log.WarnContext(ctx, "ext_proc could not record a response", "decision_id", event.GetDecisionId(), "error", err)
	}
}
