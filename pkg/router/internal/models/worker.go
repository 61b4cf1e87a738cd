package models

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/machine"
)

// worker learns one pool's samples in order. Its goroutine runs only while there are some.
type worker struct {
	learners  learners // the goroutine's alone
	published atomic.Pointer[map[Key]*mech.Model]

	mu         sync.Mutex
	queue      []machine.Sample
	queued     chan struct{} // closed once the latest sample in the queue has been learned
	copies     map[Key]Key   // the branches whose copy is queued, each with its parent
	running    bool
	checkpoint *checkpoint // ready for the next commit
}

// model returns the parent's model for a new branch that still waits for its copy.
func (w *worker) model(key Key) *mech.Model {
	if model := w.publishedModel(key); model != nil {
		return model
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for range len(w.copies) {
		if parent, waits := w.copies[key]; waits && w.publishedModel(key) == nil {
			key = parent
		}
	}
	return w.publishedModel(key)
}

func (w *worker) publishedModel(key Key) *mech.Model {
	if published := w.published.Load(); published != nil {
		return (*published)[key]
	}
	return nil
}

func (w *worker) enqueue(samples []machine.Sample) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.queue) == 0 {
		w.queued = make(chan struct{})
	}
	w.queue = append(w.queue, samples...)
	for _, s := range samples {
		if s.CopyOf != nil {
			if w.copies == nil {
				w.copies = map[Key]Key{}
			}
			w.copies[keyOf(s.List)] = Key{s.List.Embedder, *s.CopyOf}
		}
	}
	if !w.running {
		w.running = true
		go w.run()
	}
}

func (w *worker) wait(ctx context.Context) {
	w.mu.Lock()
	queued := w.queued
	w.mu.Unlock()
	if queued != nil {
		select {
		case <-queued:
		case <-ctx.Done():
		}
	}
}

func (w *worker) run() {
	for {
		w.mu.Lock()
		samples, done, mayCheckpoint := w.queue, w.queued, w.checkpoint == nil
		if w.queue, w.running = nil, len(samples) > 0; !w.running {
			clear(w.copies)
		}
		w.mu.Unlock()
		if len(samples) == 0 {
			return
		}
		for _, s := range samples {
			w.learners.learn(s)
		}
		w.publish()
		if mayCheckpoint && (len(w.learners.journal) >= checkpointSamples || len(w.learners.forgotten) > 0) {
			next := w.learners.checkpoint(samples[0].List.Pool)
			w.mu.Lock()
			w.checkpoint = next
			w.mu.Unlock()
		}
		close(done)
	}
}

func (w *worker) publish() {
	published := w.learners.models()
	w.published.Store(&published)
}
