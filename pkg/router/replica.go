package router

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// Log puts the changes of several replicas in one order. Its owner passes every entry, this
// replica's too, to [Router.Apply].
type Log interface {
	// Name is the same on all replicas, and cannot be guessed: it is the key to their decision ids.
	// It is empty until it is known, and does not block.
	Name() string
	// Err returns why nothing can be appended and applied now, or nil. It does not block.
	Err() error
	// Append returns once the log holds the entry, which has at most 257 KiB. It may append it
	// more than once, and after an error it may have appended it all the same.
	Append(ctx context.Context, entry []byte) error
}

const (
	// shareInterval is the least time between two entries that carry only decisions.
	shareInterval = 10 * time.Millisecond
	appendTimeout = 5 * time.Second
	// echoTimeout is generous because a batch that is in the log will count, whatever its caller is told.
	echoTimeout = 30 * time.Second
	// closingTimeout bounds each append from the moment that the router is closed.
	closingTimeout = time.Second
)

var errUnconfirmed = errors.New("the write is unconfirmed")

// replica is what joins the writer, which appends to the log, to Apply, which follows it.
type replica struct {
	waiters sync.Map      // batch sequence → chan []result
	decided chan struct{} // tells the writer that decisions are pending; nil on one machine
	seal    atomic.Pointer[seal]
}

func (r *replica) hurry() {
	select {
	case r.decided <- struct{}{}:
	default: // it knows already, or there is no cluster
	}
}

func (r *Router) logErr() error {
	if r.options.Log == nil {
		return nil
	}
	return r.options.Log.Err()
}

// replicate appends a batch to the log, and waits for it to come back through Apply.
func (r *Router) replicate(batch *record.Batch) ([]result, error) {
	// An idle replica must leave an empty log empty, so that it can still be seeded.
	if len(batch.Decisions)+len(batch.Events) == 0 && (r.logErr() != nil || !r.expiryDue()) {
		return nil, nil
	}
	if err := r.logErr(); err != nil {
		return nil, err
	}
	entries, err := split(batch)
	if err != nil {
		return nil, err
	}
	applied := make(chan []result, 1)
	r.replica.waiters.Store(batch.Sequence, applied)
	defer r.replica.waiters.Delete(batch.Sequence)
	for i, entry := range entries {
		if err := r.appendEntry(entry); err != nil && i < len(entries)-1 {
			return nil, err // without its last fragment a batch never counts
		} else if err != nil {
			return nil, fmt.Errorf("%w: %w", errUnconfirmed, err)
		}
	}
	results, err := r.awaitEcho(applied)
	if err == nil && r.hasPending() {
		r.replica.hurry() // for the decisions made meanwhile
	}
	if err == nil || len(batch.Events) == 0 && errors.Is(err, errClosing) {
		return results, nil // the log has the decisions, and nobody needs an answer
	}
	return nil, fmt.Errorf("%w: %w", errUnconfirmed, err)
}

func (r *Router) appendEntry(entry []byte) error {
	ctx, cancel := context.WithTimeout(context.Background(), appendTimeout)
	defer cancel()
	go func() {
		select {
		case <-r.writer.stop:
			time.AfterFunc(closingTimeout, cancel)
		case <-ctx.Done():
		}
	}()
	return r.options.Log.Append(ctx, entry)
}

var errClosing = errors.New("routerd is shutting down")

func (r *Router) awaitEcho(applied <-chan []result) ([]result, error) {
	for deadline := time.Now().Add(echoTimeout); time.Now().Before(deadline); {
		select {
		case results := <-applied:
			return results, nil
		case <-r.writer.stop:
			return nil, errClosing
		case <-time.After(100 * time.Millisecond):
			if err := r.logErr(); err != nil {
				return nil, err
			}
		}
	}
	return nil, errors.New("this replica is too far behind the log")
}

// Apply commits consecutive entries of a log, together with the log's name and the position of the
// last entry. Without entries it records that the state, as it is, stands at that position.
func (r *Router) Apply(log string, position uint64, entries ...[]byte) error {
	own := map[uint64][]result{}
	err := r.apply(func(c *change) {
		if c.progress.Commits == 0 {
			c.progress.Secret = []byte(log) // so that lasting draws agree on all replicas
		}
		c.progress.Log, c.progress.Position, c.progress.LastEntry = log, position, 0
		for _, encoded := range entries {
			entry := &record.Entry{}
			if proto.Unmarshal(encoded, entry) != nil {
				continue // no release wrote this, and every replica passes over it
			}
			if entry.Format > state.FormatVersion {
				c.tx.Fail(fmt.Errorf("the log has format %d, and this routerd reads up to %d: upgrade this replica", entry.Format, state.FormatVersion))
				return
			}
			if batch := c.receive(entry); batch != nil {
				if results := c.applyBatch(batch); batch.Origin == r.origin {
					own[batch.Sequence] = results
				}
			}
		}
		if len(entries) > 0 {
			c.progress.LastEntry = hash64(entries[len(entries)-1])
		}
	})
	if err != nil {
		return err
	}
	for sequence, results := range own {
		if waiter, ok := r.replica.waiters.LoadAndDelete(sequence); ok {
			waiter.(chan []result) <- results
		}
	}
	return nil
}
