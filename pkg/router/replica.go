package router

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

// Log puts the changes of several replicas in one order. Its owner passes every entry, this
// replica's too, to [Router.Apply].
type Log interface {
	// Append returns once the log holds the entry.
	Append(ctx context.Context, entry []byte) error
}

const replicationTimeout = 5 * time.Second

// replica lets the writer wait for its batch to come back from the log.
type replica struct {
	waiters sync.Map // batch sequence → chan []result
}

func (r *Router) replicate(batch *record.Batch) ([]result, error) {
	entry, err := proto.Marshal(batch)
	if err != nil {
		return nil, err
	}
	applied := make(chan []result, 1)
	r.replica.waiters.Store(batch.Sequence, applied)
	defer r.replica.waiters.Delete(batch.Sequence)
	ctx, cancel := context.WithTimeout(context.Background(), replicationTimeout)
	defer cancel()
	if err := r.options.Log.Append(ctx, entry); err != nil {
		return nil, err
	}
	select {
	case results := <-applied:
		return results, nil
	case <-ctx.Done():
		return nil, errors.New("this replica is behind the log")
	}
}

// Apply commits consecutive entries of the log, together with the position of the last.
func (r *Router) Apply(position uint64, entries ...[]byte) error {
	batches := make([]*record.Batch, len(entries))
	for i, entry := range entries {
		batches[i] = &record.Batch{}
		if err := proto.Unmarshal(entry, batches[i]); err != nil {
			return fmt.Errorf("log entry: %w", err)
		}
	}
	results, err := r.apply(position, batches...)
	if err != nil {
		return err
	}
	for i, batch := range batches {
		if batch.Origin != r.origin {
			continue
		}
		if waiter, ok := r.replica.waiters.LoadAndDelete(batch.Sequence); ok {
			waiter.(chan []result) <- results[i]
		}
	}
	return nil
}
