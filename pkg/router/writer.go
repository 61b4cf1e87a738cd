package router

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

const (
	// flushInterval leaves most of the 100 ms within which a decision is durable to the disk.
	flushInterval = 40 * time.Millisecond
	// lull is how long Routes must stop for the writer to think that their callers wait for it.
	lull = 10 * time.Millisecond
	// retryInterval spaces the commits that nobody waits for, while they fail.
	retryInterval     = 250 * time.Millisecond
	maxBatchDecisions = 10_000
)

// writer is the one goroutine that commits. Whatever arrives during a commit shares the next.
type writer struct {
	submissions chan *submission
	stop        chan struct{}
	stopOnce    sync.Once
	stopped     chan struct{}
	lastErr     error // of the final commit; set before stopped is closed
	sequence    uint64
	decisions   int // in the latest commit
}

// submission is events that a caller waits for.
type submission struct {
	rosters []*record.Roster
	events  []*record.Event
	done    chan struct{}
	results []result
	err     error
}

func (r *Router) startWriter() {
	r.writer.submissions = make(chan *submission)
	r.writer.stop, r.writer.stopped = make(chan struct{}), make(chan struct{})
	go r.write()
}

func (r *Router) stopWriter() error {
	r.writer.stopOnce.Do(func() { close(r.writer.stop) })
	<-r.writer.stopped
	return r.writer.lastErr
}

// submit returns a result for each event, once they and all earlier decisions are durable.
func (r *Router) submit(ctx context.Context, rosters []*record.Roster, events []*record.Event) ([]result, error) {
	if err := r.logErr(); err != nil {
		return nil, storeFailure(err, nil)
	}
	s := &submission{rosters: rosters, events: events, done: make(chan struct{})}
	select {
	case r.writer.submissions <- s:
	case <-r.writer.stop:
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
	return s.results, nil
}

// storeFailure asks the caller to try again, unless that could count observations twice.
func storeFailure(err error, events []*record.Event) error {
	if errors.Is(err, errUnconfirmed) && len(events) > 0 && events[0].GetObservation() != nil {
		return status.Errorf(codes.Unknown, "all of these observations were stored, or none; status counts them: %v", err)
	}
	return status.Errorf(codes.Unavailable, "cannot store this now; try again: %v", err)
}

// flush lets a report include the decisions made so far, if they can be stored soon.
func (r *Router) flush(ctx context.Context) {
	r.mu.Lock()
	worthwhile := len(r.pending.decisions) > 0 && r.pending.err == nil
	r.mu.Unlock()
	if worthwhile {
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		_, _ = r.submit(ctx, nil, nil) // status shows a failure
	}
}

func (r *Router) write() {
	defer close(r.writer.stopped)
	timer := time.NewTimer(flushInterval)
	defer timer.Stop()
	var started time.Time // the latest commit
	for {
		var waiting []*submission
		select {
		case first := <-r.writer.submissions:
			waiting = append(waiting, first)
		case <-timer.C:
		case <-r.replica.decided:
			// Other replicas may be waiting for this decision, and it would die with this one.
			timer.Reset(shareInterval - time.Since(started))
			continue
		case <-r.writer.stop:
			if r.hasPending() {
				r.writer.lastErr = r.commitAll(nil)
			}
			return
		}
		if waiting = r.gather(waiting); len(waiting) == 0 && !r.hasPending() && !r.expiryDue() {
			timer.Reset(flushInterval)
			continue
		}
		started = time.Now()
		if r.commitAll(waiting) != nil {
			timer.Reset(retryInterval)
			continue
		}
		timer.Reset(flushInterval - time.Since(started))
		if len(waiting) > 0 && r.mostlyRouting(waiting) {
			r.awaitLull(started)
		}
	}
}

// hasPending is also true after a failure, so that recovery is noticed without any traffic.
func (r *Router) hasPending() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.pending.decisions) > 0 || r.pending.err != nil
}

// mostlyRouting reports whether the latest commit was mainly of decisions, and more came during it.
// Traffic like that does not wait for acknowledgements, so they may wait for a shared commit.
func (r *Router) mostlyRouting(answered []*submission) bool {
	return r.writer.decisions > 2*countEvents(answered) && r.hasPending()
}

func countEvents(submissions []*submission) (n int) {
	for _, s := range submissions {
		n += len(s.events)
	}
	return n
}

// awaitLull spaces commits under load. Back to back, their syncs would take a processor from Route.
func (r *Router) awaitLull(since time.Time) {
	deadline := since.Add(flushInterval)
	if r.options.Log != nil {
		deadline = since.Add(shareInterval)
	}
	for seen := int64(0); time.Now().Before(deadline); {
		r.mu.Lock()
		latest := r.pending.lastTime
		r.mu.Unlock()
		if latest == seen {
			return
		}
		seen = latest
		time.Sleep(min(lull, time.Until(deadline)))
	}
}

// gather adds the submissions that are already waiting.
func (r *Router) gather(waiting []*submission) []*submission {
	for events := countEvents(waiting); events < maxBatch; {
		select {
		case s := <-r.writer.submissions:
			waiting = append(waiting, s)
			events += len(s.events)
		default:
			return waiting
		}
	}
	return waiting
}

// commitAll commits the pending decisions and then the submissions, which it answers.
func (r *Router) commitAll(waiting []*submission) error {
	r.mu.Lock()
	decisions := slices.Clone(r.pending.decisions)
	r.mu.Unlock()
	r.writer.decisions = len(decisions)

	var results []result
	var err error
	for ; err == nil && len(decisions) > maxBatchDecisions; decisions = decisions[maxBatchDecisions:] {
		_, err = r.commit(r.newBatch(decisions[:maxBatchDecisions], nil))
	}
	if err == nil {
		results, err = r.commit(r.newBatch(decisions, waiting))
	}

	r.mu.Lock()
	r.pending.err = err
	r.mu.Unlock()
	for _, s := range waiting {
		if s.err = err; err == nil {
			s.results, results = results[:len(s.events)], results[len(s.events):]
		}
		close(s.done)
	}
	return err
}

func (r *Router) newBatch(decisions []decision, waiting []*submission) *record.Batch {
	settings := r.settings.Load()
	r.writer.sequence++
	batch := &record.Batch{
		Origin: r.origin, Sequence: r.writer.sequence, Time: r.options.Now().UnixNano(),
		MaxAge: int64(settings.maxAge), MaxCount: int64(settings.maxCount),
	}
	mention := func(roster *record.Roster) {
		if !slices.Contains(batch.Rosters, roster) {
			batch.Rosters = append(batch.Rosters, roster)
		}
	}
	for _, d := range decisions {
		mention(d.roster)
		batch.Decisions = append(batch.Decisions, d.Decision)
	}
	for _, s := range waiting {
		for _, roster := range s.rosters {
			mention(roster)
		}
		batch.Events = append(batch.Events, s.events...)
	}
	return batch
}

// commit returns a result for each of the batch's events, once it is durable and applied.
func (r *Router) commit(batch *record.Batch) (results []result, err error) {
	if r.options.Log != nil {
		return r.replicate(batch)
	}
	err = r.apply(func(c *change) {
		c.progress.Log = "" // a replica's state that changes alone has left its log
		results = c.applyBatch(batch)
	})
	return results, err
}
