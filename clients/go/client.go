// Package routerd is the Go client of routerd.
//
// A gateway calls [Client.Route] before it forwards a prompt and [Client.Feedback] afterwards.
// With [Options.Fallback] set, neither fails nor stalls because the daemon does.
package routerd

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"

	"github.com/routerd/routerd/internal/wire"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	defaultAddress   = "127.0.0.1:7410"
	defaultTimeout   = 500 * time.Millisecond
	defaultQueueSize = 10_000
	closeTimeout     = 5 * time.Second
)

// Options configures a [Client]. A zero field takes its default.
type Options struct {
	// Address is host:port or unix:PATH; 127.0.0.1:7410.
	Address string
	// Fallback is the provider to use while the daemon is down or slow. Without one, Route fails then.
	Fallback string
	// Timeout bounds each Route, whatever its context allows; 500 ms.
	Timeout time.Duration
	// Token is sent as a bearer token.
	Token string
	// TLS turns TLS on. Set its Certificates for mutual TLS.
	TLS *tls.Config
	// QueueSize bounds the feedback events that await acknowledgement; 10,000.
	QueueSize int
	// OnError hears of each failure that the client absorbs: the cause of a fallback, a batch that
	// will be sent again, a lost answer or a [*FeedbackError]. It runs on any goroutine and must not block.
	// By default these go to slog, each kind at most once in ten seconds.
	OnError func(error)
}

// Client talks to one daemon. It is safe for concurrent use; make one and keep it.
type Client struct {
	options Options
	conn    *grpc.ClientConn
	service routerdv1.RouterServiceClient
	queue   *queue
	answers *answers
}

// New returns a client. It connects in the background, so the daemon need not be up yet.
func New(options Options) (*Client, error) {
	if options.Timeout < 0 || options.QueueSize < 0 {
		return nil, errors.New("routerd: Timeout and QueueSize must not be negative")
	}
	options.Timeout = cmp.Or(options.Timeout, defaultTimeout)
	if options.OnError == nil {
		options.OnError = throttledLog()
	}
	conn, err := dial(options)
	if err != nil {
		return nil, fmt.Errorf("routerd: %w", err)
	}
	conn.Connect()
	service := routerdv1.NewRouterServiceClient(conn)
	queue := startQueue(service, cmp.Or(options.QueueSize, defaultQueueSize), options.OnError)
	answers := &answers{service: service, onError: options.OnError, sending: map[chan struct{}]int{}}
	return &Client{options: options, conn: conn, service: service, queue: queue, answers: answers}, nil
}

// Feedback queues a copy of event and returns at once. The client sends it until it is acknowledged.
// The result is false, and OnError is told why, if the event cannot be queued.
// In place of a decision id, it may give a pool and a reference, session, response or trace.
// An event for a fallback decision, whose id is empty, is accepted and ignored.
func (c *Client) Feedback(event *routerdv1.FeedbackEvent) bool {
	return isForFallback(event) || c.queue.add(event)
}

// isForFallback reports whether an event names no decision.
// In the report of a call, the response's id is something to record, not a name.
func isForFallback(e *routerdv1.FeedbackEvent) bool {
	if cmp.Or(e.GetDecisionId(), e.GetPool(), e.GetReference(), e.GetSessionId(), e.GetTraceId()) != "" {
		return false
	}
	return e.GetResponseId() == "" || e.GetOutcome() != routerdv1.Outcome_OUTCOME_UNSPECIFIED || e.GetHttpStatus() != 0
}

// SubmitAnswer hands over the request and answer of a decision with WantsAnswer, and returns at once.
// The result is false if too many answers are under way. OnError hears of each answer that is lost.
func (c *Client) SubmitAnswer(answer *routerdv1.SubmitAnswerRequest) bool {
	return answer.GetDecisionId() == "" || c.answers.submit(answer)
}

// Flush waits until every event queued so far is acknowledged and every answer is sent, or ctx ends.
func (c *Client) Flush(ctx context.Context) error {
	return errors.Join(c.queue.flush(ctx), c.answers.flush(ctx))
}

// Stats counts the feedback events that the client has been given.
func (c *Client) Stats() Stats {
	return c.queue.snapshot()
}

// Close flushes until ctx ends, or for five seconds if it has no deadline, and disconnects.
// It returns an error if events were left over; OnError hears of each.
func (c *Client) Close(ctx context.Context) error {
	if _, ok := ctx.Deadline(); !ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, closeTimeout)
		defer cancel()
	}
	defer c.conn.Close()
	return errors.Join(c.queue.close(ctx), c.answers.flush(ctx))
}

func dial(options Options) (*grpc.ClientConn, error) {
	address := cmp.Or(options.Address, defaultAddress)
	if strings.HasPrefix(address, "http://") || strings.HasPrefix(address, "https://") {
		return nil, fmt.Errorf("address %q: want the gRPC address, as host:port or unix:PATH", address)
	}
	token := strings.TrimSpace(options.Token)
	if strings.ContainsFunc(token, func(r rune) bool { return r < ' ' || r > '~' }) {
		return nil, errors.New("the token must be printable ASCII")
	}
	transport := insecure.NewCredentials()
	if options.TLS != nil {
		transport = credentials.NewTLS(options.TLS)
	}
	return grpc.NewClient(address,
		grpc.WithTransportCredentials(transport),
		grpc.WithPerRPCCredentials(wire.Bearer(token)),
		grpc.WithNoProxy(),
		grpc.WithDisableServiceConfig(),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 30 * time.Second, Timeout: 10 * time.Second}),
		// gRPC's own backoff grows to two minutes, which would outlast a restart by as much.
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
			MinConnectTimeout: 20 * time.Second,
		}),
	)
}
