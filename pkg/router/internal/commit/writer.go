// Package commit is the one writer. It gathers decisions and events into batches, and commits them
// to the local file, in a cluster by way of the shared log. Memory follows each commit.
package commit

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/models"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/poolstate"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Parts are what a Writer works with.
type Parts struct {
	Store    *state.Store
	Log      Log // nil is one machine
	Now      func() time.Time
	Settings func() *pool.Settings // those in force
	Models   *models.Cache
	Pools    *poolstate.Table
}

// Writer is safe for concurrent use. Whatever arrives during a commit shares the next.
type Writer struct {
	parts   Parts
	origin  uint64 // tells this run's batches from those of other replicas and earlier runs
	queue   queue
	applier applier
	replica replica

	submissions chan *submission
	stop        chan struct{}
	stopOnce    sync.Once
	stopped     chan struct{}
	// The goroutine's alone.
	sequence uint64
	sweptAt  int64 // the time of the latest batch that asked for a sweep
	lastErr  error // of the final commit; set before stopped is closed
}

// submission is events that a caller waits for.
type submission struct {
	lists   []*record.PriceList
	events  []*record.Event
	done    chan struct{}
	results []machine.Result
	err     error
}

// Open migrates the store if it is old, and loads it into memory. Start then begins to commit.
func Open(parts Parts) (*Writer, error) {
	w := &Writer{parts: parts, origin: rand.Uint64(), submissions: make(chan *submission), stop: make(chan struct{}), stopped: make(chan struct{})}
	if parts.Log != nil {
		w.replica.decided = make(chan struct{}, 1)
	}
	if err := parts.Store.Migrate(migrate); err != nil {
		return nil, err
	}
	return w, parts.Store.View(w.load)
}

// Start starts the goroutine that commits.
func (w *Writer) Start() { go w.run() }

// Stop makes the pending decisions durable, and ends the goroutine.
func (w *Writer) Stop() error {
	w.stopOnce.Do(func() { close(w.stop) })
	<-w.stopped
	return w.lastErr
}

// Add gives a decision its id and queues it. It never waits. While nothing can be stored, decisions
// past a limit are dropped.
func (w *Writer) Add(d decision.Decision) {
	switch w.queue.add(d, w.Signer()) {
	case 0:
		w.parts.Pools.Pool(d.List.Pool).Drop(d)
	case 1:
		w.replica.wake()
	}
}

// Pending returns a decision that is not yet stored.
func (w *Writer) Pending(id []byte) (decision.Decision, bool) { return w.queue.find(id) }

// Submit returns a result for each event, once they and all earlier decisions are durable, and what
// they say has been learned. Lists are the price lists that the events refer to.
func (w *Writer) Submit(ctx context.Context, lists []*record.PriceList, events ...*record.Event) ([]machine.Result, error) {
	if err := w.logErr(); err != nil {
		return nil, storeFailure(err, nil)
	}
	s := &submission{lists: lists, events: events, done: make(chan struct{})}
	select {
	case w.submissions <- s:
	case <-w.stop:
		return nil, status.Error(codes.Unavailable, "routerd is shutting down; try again")
	case <-ctx.Done():
		return nil, status.FromContextError(ctx.Err()).Err()
	}
	select {
	case <-s.done:
	case <-ctx.Done():
		return nil, status.FromContextError(ctx.Err()).Err()
	}
	if s.err != nil {
		return nil, storeFailure(s.err, events)
	}
	learned := map[string]bool{}
	for _, result := range s.results {
		if !learned[result.Pool] {
			w.parts.Models.Wait(ctx, result.Pool)
			learned[result.Pool] = true
		}
	}
	return s.results, nil
}

// storeFailure asks the caller to try again, unless that could count observations twice.
func storeFailure(err error, events []*record.Event) error {
	if errors.Is(err, errUnconfirmed) && len(events) > 0 && events[0].GetObservation() != nil {
		return status.Errorf(codes.Unknown, "all of these observations were stored, or none; status counts them: %v", err)
	}
	return status.Errorf(codes.Unavailable, "cannot store this now; try again: %v", err)
}

// Flush lets a report include the decisions made so far, if they can be stored soon.
func (w *Writer) Flush(ctx context.Context) {
	if q := w.queue.status(); q.err == nil && (q.pending > 0 || w.upkeepDue()) {
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		_, _ = w.Submit(ctx, nil) // Status shows a failure
	}
}

// Status says how storing goes.
func (w *Writer) Status() *routerdv1.StorageStatus {
	q := w.queue.status()
	s := &routerdv1.StorageStatus{PendingDecisions: int64(q.pending), DroppedDecisions: q.dropped, FormatVersion: state.FormatVersion}
	if q.err != nil {
		s.Error = q.err.Error()
	}
	return s
}
