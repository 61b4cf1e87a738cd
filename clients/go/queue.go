package routerd

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/wire"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// Together these keep a batch below the daemon's limit on a message's size.
	maxBatchEvents = 1000
	maxEventBytes  = 2048
	maxQuotedBytes = 32 << 10 // more, for what an event quotes of a response: usage, error and headers

	// The start of an error says whose fault it is. The rest may be a whole web page.
	maxErrorBytes = 4096

	ackTimeout = 10 * time.Second
	retryDelay = 200 * time.Millisecond
)

// Stats counts feedback events. Each is in exactly one field.
type Stats struct {
	Pending   int // queued or sent, and not yet acknowledged
	Applied   int
	Duplicate int // had counted already, as when a batch is sent again
	Rejected  int // unknown, expired or invalid
	Dropped   int // the queue was full or closed
}

// queue delivers events in order, one batch at a time. An event leaves only when it is acknowledged.
type queue struct {
	service routerdv1.RouterServiceClient
	size    int
	onError func(error)
	wake    chan struct{}
	stop    context.CancelFunc
	stopped chan struct{}

	mu       sync.Mutex
	events   []*routerdv1.FeedbackEvent
	added    int           // events ever queued
	acked    int           // of those, how many are acknowledged
	progress chan struct{} // closed and replaced whenever acked grows
	closed   bool
	stats    Stats
}

func startQueue(service routerdv1.RouterServiceClient, size int, onError func(error)) *queue {
	ctx, stop := context.WithCancel(context.Background())
	q := &queue{
		service: service, size: size, onError: onError, stop: stop,
		wake: make(chan struct{}, 1), stopped: make(chan struct{}), progress: make(chan struct{}),
	}
	go q.run(ctx)
	return q
}

func (q *queue) add(event *routerdv1.FeedbackEvent) bool {
	if status, message := q.push(event); status != "" {
		q.onError(&FeedbackError{event.DecisionId, status, message})
		return false
	}
	select {
	case q.wake <- struct{}{}:
	default:
	}
	return true
}

// push says why, if it refuses the event. One that could not be sent would fail its batch for ever.
func (q *queue) push(event *routerdv1.FeedbackEvent) (status, message string) {
	event = proto.CloneOf(event)
	event.ErrorBody = validText(strings.Clone(event.ErrorBody[:min(len(event.ErrorBody), maxErrorBytes)]))
	event.Headers = withoutCredentials(event.Headers)
	quoted := proto.Size(&routerdv1.FeedbackEvent{UsageJson: event.UsageJson, ErrorBody: event.ErrorBody, Headers: event.Headers})
	encoded, err := proto.Marshal(event)
	if limit := maxEventBytes + min(quoted, maxQuotedBytes); len(encoded) > limit {
		err = fmt.Errorf("the event is over %d bytes", limit)
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case err != nil:
		q.stats.Rejected++
		return "invalid", err.Error()
	case q.closed:
		q.stats.Dropped++
		return "dropped", "the client is closed"
	case len(q.events) >= q.size:
		q.stats.Dropped++
		return "dropped", "the queue is full"
	}
	q.events = append(q.events, event)
	q.added++
	return "", ""
}

func (q *queue) run(ctx context.Context) {
	defer close(q.stopped)
	for ctx.Err() == nil {
		q.mu.Lock()
		batch := q.events[:min(len(q.events), maxBatchEvents)]
		q.mu.Unlock()
		if len(batch) == 0 {
			select {
			case <-q.wake:
			case <-ctx.Done():
			}
		} else if acks, err := q.send(ctx, batch); err == nil {
			q.settle(acks)
		} else if ctx.Err() == nil {
			q.onError(fmt.Errorf("routerd: feedback will be sent again: %w", err))
			select {
			case <-time.After(retryDelay):
			case <-ctx.Done():
			}
		}
	}
}

func (q *queue) send(ctx context.Context, batch []*routerdv1.FeedbackEvent) ([]*routerdv1.Ack, error) {
	ctx, cancel := context.WithTimeout(ctx, ackTimeout)
	defer cancel()
	return wire.SendFeedback(ctx, q.service, batch)
}

// settle reports rejections first, so that they have been heard of when a flush returns.
func (q *queue) settle(acks []*routerdv1.Ack) {
	var applied, duplicate int
	for _, ack := range acks {
		switch ack.Status {
		case routerdv1.AckStatus_ACK_STATUS_APPLIED:
			applied++
		case routerdv1.AckStatus_ACK_STATUS_DUPLICATE:
			duplicate++
		default:
			status := strings.ToLower(strings.TrimPrefix(ack.Status.String(), "ACK_STATUS_"))
			q.onError(&FeedbackError{ack.DecisionId, status, ack.Message})
		}
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.stats.Applied += applied
	q.stats.Duplicate += duplicate
	q.stats.Rejected += len(acks) - applied - duplicate
	q.events = q.events[len(acks):]
	q.acked += len(acks)
	close(q.progress)
	q.progress = make(chan struct{})
}

func (q *queue) flush(ctx context.Context) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	for goal := q.added; q.acked < goal; {
		progress := q.progress
		var err error
		q.mu.Unlock()
		select {
		case <-progress:
		case <-q.stopped:
			err = errors.New("the client is closed")
		case <-ctx.Done():
			err = ctx.Err()
		}
		q.mu.Lock()
		if err != nil && q.acked < goal {
			return fmt.Errorf("routerd: %d feedback events are not acknowledged: %w", goal-q.acked, err)
		}
	}
	return nil
}

func (q *queue) close(ctx context.Context) error {
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	err := q.flush(ctx)
	q.stop()
	<-q.stopped

	q.mu.Lock()
	left := q.events
	q.events = nil
	q.stats.Dropped += len(left)
	q.mu.Unlock()
	for _, event := range left {
		q.onError(&FeedbackError{event.DecisionId, "dropped", "the client closed before an acknowledgement came"})
	}
	return err
}

func (q *queue) snapshot() Stats {
	q.mu.Lock()
	defer q.mu.Unlock()
	stats := q.stats
	stats.Pending = len(q.events)
	return stats
}
