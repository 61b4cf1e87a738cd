package commit

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// Log is router.Log, which documents it.
type Log interface {
	Name() string
	Err() error
	Append(ctx context.Context, entry []byte) error
}

const (
	// shareInterval is the least time between two entries that carry only decisions.
	shareInterval = 10 * time.Millisecond
	appendTimeout = 5 * time.Second
	// applyTimeout is generous because a batch that is in the log will count, whatever its caller is told.
	applyTimeout = 30 * time.Second
	// closingTimeout bounds each append from the moment that the router is closed.
	closingTimeout = time.Second
)

var (
	errUnconfirmed = errors.New("the write is unconfirmed")
	errClosing     = errors.New("routerd is shutting down")
)

// replica joins the goroutine that appends to the log to the one that follows it.
type replica struct {
	waiters sync.Map      // batch sequence → chan applied
	decided chan struct{} // tells the writer that decisions are pending; nil on one machine
	signer  atomic.Pointer[decision.Signer]
}

// applied is what became of one of this run's batches when it came back through the log.
type applied struct {
	results []machine.Result
	err     error
}

func (r *replica) wake() {
	select {
	case r.decided <- struct{}{}:
	default: // it knows already, or there is no cluster
	}
}

func (r *replica) answer(sequence uint64, a applied) {
	if waiter, ok := r.waiters.LoadAndDelete(sequence); ok {
		waiter.(chan applied) <- a
	}
}

// Signer is nil on one machine, and on a replica that has never reached its log.
func (w *Writer) Signer() *decision.Signer {
	if w.parts.Log == nil {
		return nil
	}
	known := w.replica.signer.Load()
	current := known.ForLog(w.parts.Log.Name())
	if current != known {
		w.replica.signer.Store(current)
	}
	return current
}

func (w *Writer) logErr() error {
	if w.parts.Log == nil {
		return nil
	}
	return w.parts.Log.Err()
}

// replicate appends a batch to the log, and waits for it to come back through Follow.
func (w *Writer) replicate(batch *record.Batch) ([]machine.Result, error) {
	// An idle replica must leave an empty log empty, so that it can still be seeded.
	if len(batch.Decisions)+len(batch.Events) == 0 && (w.logErr() != nil || !w.upkeepDue()) {
		return nil, nil
	}
	if err := w.logErr(); err != nil {
		return nil, err
	}
	entries, err := machine.Split(batch)
	if err != nil {
		return nil, err
	}
	waiter := make(chan applied, 1)
	w.replica.waiters.Store(batch.Sequence, waiter)
	defer w.replica.waiters.Delete(batch.Sequence)
	for i, entry := range entries {
		if err := w.appendEntry(entry); err != nil && i < len(entries)-1 {
			return nil, err // without its last fragment a batch never counts
		} else if err != nil {
			return nil, fmt.Errorf("%w: %w", errUnconfirmed, err)
		}
	}
	results, err := w.awaitApplied(waiter)
	if err == nil && w.hasPending() {
		w.replica.wake() // for the decisions made meanwhile
	}
	if err == nil || len(batch.Events) == 0 && errors.Is(err, errClosing) {
		return results, nil // the log has the decisions, and nobody needs an answer
	}
	return nil, fmt.Errorf("%w: %w", errUnconfirmed, err)
}

func (w *Writer) appendEntry(entry []byte) error {
	ctx, cancel := context.WithTimeout(context.Background(), appendTimeout)
	defer cancel()
	go func() {
		select {
		case <-w.stop:
			time.AfterFunc(closingTimeout, cancel)
		case <-ctx.Done():
		}
	}()
	return w.parts.Log.Append(ctx, entry)
}

func (w *Writer) awaitApplied(waiter <-chan applied) ([]machine.Result, error) {
	for deadline := time.Now().Add(applyTimeout); time.Now().Before(deadline); {
		select {
		case a := <-waiter:
			return a.results, a.err
		case <-w.stop:
			return nil, errClosing
		case <-time.After(100 * time.Millisecond):
			if err := w.logErr(); err != nil {
				return nil, err
			}
		}
	}
	return nil, errors.New("this replica is too far behind the log")
}
