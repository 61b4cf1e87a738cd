// Package extproc lets Envoy route through routerd, by its external processing protocol.
package extproc

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"

	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	lru "github.com/hashicorp/golang-lru/v2"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// The HTTP headers that routerd reads and writes.
const (
	ownPrefix        = "x-routerd-"
	providerHeader   = "x-routerd-provider"
	decisionHeader   = "x-routerd-decision-id"
	labelPrefix      = "x-routerd-label-"
	deadlineHeader   = "x-routerd-deadline-seconds"
	referenceHeader  = "x-routerd-reference"
	retryIDHeader    = "x-routerd-retry-id"
	retryHeader      = "x-routerd-retry"
	trialPoolHeader  = "x-routerd-pool"
	trialTokenHeader = "x-routerd-trial-token"
)

// maxBodyBytes is a little less than the gRPC server accepts, because Envoy sends a buffered body in one message.
const maxBodyBytes = 32 << 20

// Router is what the server needs of the daemon. Errors are gRPC statuses.
type Router interface {
	Route(context.Context, *routerdv1.RouteRequest) (*routerdv1.RouteResponse, error)
	// Feedback returns once the batch is durable.
	Feedback(context.Context, *routerdv1.FeedbackRequest) (*routerdv1.FeedbackResponse, error)
	SubmitAnswer(context.Context, *routerdv1.SubmitAnswerRequest) (*routerdv1.SubmitAnswerResponse, error)
	HasPool(name string) bool
	TrialCall(pool, model, token string) (sendAs string, ok bool)
}

type server struct {
	extprocv3.UnimplementedExternalProcessorServer
	router  Router
	log     *slog.Logger
	stored  *lru.Cache[string, storedResponse] // by the provider's id for it
	retries retries
	answers answerRoom
	// refusesUsageOption is the set of providers that do not take stream_options, by providerKey.
	refusesUsageOption sync.Map
	warnedModes        sync.Once
	stopping           atomic.Bool
}

type providerKey struct{ pool, provider string }

// Register serves ext_proc on a gRPC server. A handler returns only when its feedback is durable,
// so a server that waits for its handlers loses none at shutdown. Call beforeStop as that begins.
func Register(registrar grpc.ServiceRegistrar, router Router, log *slog.Logger) (beforeStop func()) {
	stored, _ := lru.New[string, storedResponse](maxStoredResponses) // fails only for a size below 1
	s := &server{router: router, log: log, stored: stored, retries: newRetries()}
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
	c, err := s.handleRequest(x, first)
	switch {
	case c == nil && err != nil:
		return err
	case c == nil:
		return x.leave()
	}
	defer c.answer.release()

	// A request that Envoy did not take back never reached the provider, and costs nothing.
	event := &routerdv1.FeedbackEvent{Outcome: routerdv1.Outcome_OUTCOME_CANCELLED, Usage: &routerdv1.Usage{}}
	if err == nil {
		event, err = s.handleResponse(x, c)
	}
	if event == nil || c.decision == nil {
		return err
	}
	// Envoy has had its last reply, so no client waits for these.
	ctx := context.WithoutCancel(x.stream.Context())
	event.DecisionId, event.Provider = c.decision.GetDecisionId(), c.provider
	s.report(ctx, event)
	if event.Outcome == routerdv1.Outcome_OUTCOME_OK {
		s.submitAnswer(ctx, c)
	}
	return err
}

// hungUp reports whether it was routerd that ended an exchange. The call may well succeed without it.
func (s *server) hungUp(err error) bool {
	return err != nil && (s.stopping.Load() || status.Code(err) == codes.Unavailable)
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
