package replay

import (
	"context"
	"errors"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// patience is how long a daemon may be away, or silent.
	patience   = time.Minute
	retryPause = 100 * time.Millisecond
)

// Drive replays the plan's first seed through a running daemon, which keeps what it learns.
// It waits out a restart.
func Drive(ctx context.Context, client routerdv1.RouterServiceClient, p Plan) (*Report, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	switch {
	case p.Seeds != 1:
		return nil, errors.New("--seeds: a daemon keeps what it learns, so it can be driven for one seed only")
	case len(p.Joins) > 0 || p.BidFloor != nil:
		return nil, errors.New("--join and --bidders change the configuration, so they cannot be used on a running daemon")
	}
	p.Pool.Trials = nil
	d := &daemon{client: client}
	defer d.hangUp()
	result, err := p.play(ctx, d, p.FirstSeed)
	if err != nil {
		return nil, err
	}
	return newReport(p, []*tally{result}), nil
}

// daemon is a router at the other end of gRPC.
type daemon struct {
	client routerdv1.RouterServiceClient
	stream routerdv1.RouterService_FeedbackClient // nil until needed, and after it breaks
	cancel context.CancelFunc                     // ends stream
}

func (*daemon) advance(int) error { return nil }

// holdTrial hands nothing over: a daemon's trials would call real models.
func (*daemon) holdTrial(context.Context, *routerdv1.RouteResponse, trialCase) (trialCost, error) {
	return trialCost{}, nil
}

func (d *daemon) Route(ctx context.Context, req *routerdv1.RouteRequest) (*routerdv1.RouteResponse, error) {
	return retry(ctx, func() (*routerdv1.RouteResponse, error) {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		return d.client.Route(ctx, req)
	})
}

// Observe is not retried: a batch sent twice could be learned twice.
func (d *daemon) Observe(ctx context.Context, req *routerdv1.ObserveRequest) (*routerdv1.ObserveResponse, error) {
	return d.client.Observe(ctx, req)
}

// Feedback sends a batch until it is answered. If a crash took the decision, the answer is UNKNOWN.
func (d *daemon) Feedback(ctx context.Context, req *routerdv1.FeedbackRequest) (*routerdv1.FeedbackResponse, error) {
	return retry(ctx, func() (*routerdv1.FeedbackResponse, error) {
		response, err := d.exchange(ctx, req)
		if err != nil {
			d.hangUp()
		}
		return response, err
	})
}

func (d *daemon) exchange(ctx context.Context, req *routerdv1.FeedbackRequest) (_ *routerdv1.FeedbackResponse, err error) {
	if d.stream == nil {
		ctx, d.cancel = context.WithCancel(ctx)
		if d.stream, err = d.client.Feedback(ctx); err != nil {
			return nil, err
		}
	}
	silence := time.AfterFunc(patience, d.cancel)
	_ = d.stream.Send(req) // Recv has the reason, if it failed
	response, err := d.stream.Recv()
	if !silence.Stop() {
		return nil, status.Errorf(codes.DeadlineExceeded, "feedback was not answered within %v", patience)
	}
	return response, err
}

func (d *daemon) hangUp() {
	if d.cancel != nil {
		d.cancel()
	}
	d.stream, d.cancel = nil, nil
}

func retry[T any](ctx context.Context, call func() (T, error)) (T, error) {
	for deadline := time.Now().Add(patience); ; {
		result, err := call()
		if status.Code(err) != codes.Unavailable || time.Now().After(deadline) {
			return result, err
		}
		select {
		case <-time.After(retryPause):
		case <-ctx.Done():
			return result, ctx.Err()
		}
	}
}
