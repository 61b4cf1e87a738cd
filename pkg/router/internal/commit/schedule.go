package commit

import (
	"time"

	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/request"
	"github.com/routerd/routerd/pkg/state"
)

const (
	// flushInterval leaves most of the 100 ms within which a decision is durable to the disk.
	flushInterval = 40 * time.Millisecond
	// idleGap is how long Routes must stop for the writer to think that their callers wait for it.
	idleGap = 10 * time.Millisecond
	// retryInterval spaces the commits that nobody waits for, while they fail.
	retryInterval = 250 * time.Millisecond
)

// run decides when to commit.
func (w *Writer) run() {
	defer close(w.stopped)
	timer := time.NewTimer(flushInterval)
	defer timer.Stop()
	var started time.Time // the latest commit
	for {
		var waiting []*submission
		select {
		case first := <-w.submissions:
			waiting = append(waiting, first)
		case <-timer.C:
		case <-w.replica.decided:
			// Other replicas may be waiting for this decision, and it would die with this one.
			timer.Reset(shareInterval - time.Since(started))
			continue
		case <-w.stop:
			if w.hasPending() {
				w.lastErr = w.commitAll(w.queue.all(), nil)
			}
			return
		}
		if waiting = w.gather(waiting); len(waiting) == 0 && !w.hasPending() && !w.upkeepDue() {
			timer.Reset(flushInterval)
			continue
		}
		started = time.Now()
		decisions := w.queue.all()
		if w.commitAll(decisions, waiting) != nil {
			timer.Reset(retryInterval)
			continue
		}
		timer.Reset(flushInterval - time.Since(started))
		// Traffic that is mostly Routes does not wait for acknowledgements, so they may share a commit.
		if len(waiting) > 0 && len(decisions) > 2*countEvents(waiting) && w.hasPending() {
			w.awaitIdle(started)
		}
	}
}

// hasPending is also true after a failure, so that recovery is noticed without any traffic.
func (w *Writer) hasPending() bool {
	q := w.queue.status()
	return q.pending > 0 || q.err != nil
}

// upkeepDue reports whether a commit is worth making only to expire decisions or to estimate usage.
func (w *Writer) upkeepDue() (due bool) {
	_ = w.parts.Store.View(func(tx *state.Tx) error { // a failure shows at the next commit
		due = machine.Due(tx, w.emptyBatch())
		return nil
	})
	return due
}

// awaitIdle spaces commits under load. Back to back, their syncs would take a processor from Route.
func (w *Writer) awaitIdle(since time.Time) {
	deadline := since.Add(flushInterval)
	if w.parts.Log != nil {
		deadline = since.Add(shareInterval)
	}
	for seen := int64(0); time.Now().Before(deadline); {
		latest := w.queue.status().lastTime
		if latest == seen {
			return
		}
		seen = latest
		time.Sleep(min(idleGap, time.Until(deadline)))
	}
}

// gather adds the submissions that are already waiting.
func (w *Writer) gather(waiting []*submission) []*submission {
	for events := countEvents(waiting); events < request.MaxBatch; {
		select {
		case s := <-w.submissions:
			waiting = append(waiting, s)
			events += len(s.events)
		default:
			return waiting
		}
	}
	return waiting
}

func countEvents(submissions []*submission) (n int) {
	for _, s := range submissions {
		n += len(s.events)
	}
	return n
}
