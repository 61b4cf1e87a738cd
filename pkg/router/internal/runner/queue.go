package runner

import (
	"context"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"
)

// What one queue may hold, running jobs included.
const (
	maxJobs     = 1024
	maxJobBytes = 32 << 20
	// A job that has waited this long is dropped, so that no prompt lingers behind a stuck gateway.
	maxJobAge = 10 * time.Minute
)

// job is work on one decision's answer.
type job struct {
	Decision string
	Bytes    int // of the text that it holds
	// Run reports whether it got to a result. Its context ends when the queue closes.
	Run func(context.Context) bool

	added time.Time
}

// admission is a queue's reply to a job.
type admission int

// A job is accepted, or else the queue is full or already has one for the same decision.
const (
	accepted admission = iota
	full
	duplicate
)

// queue runs jobs in order, a few at a time. It never makes its caller wait: a job that does not
// fit is dropped and counted. It has goroutines only while it has jobs.
type queue struct {
	ctx     context.Context
	stop    context.CancelFunc
	workers int

	mu      sync.Mutex
	waiting []job
	pending map[string]bool // by decision: waiting or running
	bytes   int
	running int           // workers
	idle    chan struct{} // closed while there is no worker
	dropped int64
}

// newQueue returns a queue that runs so many jobs at a time.
func newQueue(workers int) *queue {
	q := &queue{workers: workers, pending: map[string]bool{}, idle: make(chan struct{})}
	q.ctx, q.stop = context.WithCancel(context.Background())
	close(q.idle)
	return q
}

// TurnsAway reports whether a job of this size would be turned away, and if so counts it as dropped.
// That spares the work of preparing it.
func (q *queue) TurnsAway(bytes int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.turnsAway(bytes)
}

func (q *queue) turnsAway(bytes int) bool {
	isFull := len(q.pending) >= maxJobs || q.bytes+bytes > maxJobBytes || q.ctx.Err() != nil
	if isFull {
		q.dropped++
	}
	return isFull
}

// Add offers the queue a job.
func (q *queue) Add(job job) admission {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.pending[job.Decision] {
		return duplicate
	}
	if q.turnsAway(job.Bytes) {
		return full
	}
	job.added = time.Now()
	q.waiting, q.pending[job.Decision] = append(q.waiting, job), true
	q.bytes += job.Bytes
	if q.running == 0 {
		q.idle = make(chan struct{})
	}
	if q.running < q.workers {
		q.running++
		go q.work()
	}
	return accepted
}

func (q *queue) work() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.waiting) > 0 {
		next := q.waiting[0]
		q.waiting[0] = job{} // or the array would keep its text
		q.waiting = q.waiting[1:]

		q.mu.Unlock()
		done := q.ctx.Err() == nil && time.Since(next.added) < maxJobAge && q.run(next)
		q.mu.Lock()

		delete(q.pending, next.Decision)
		q.bytes -= next.Bytes
		if !done {
			q.dropped++
		}
	}
	if q.running--; q.running == 0 {
		close(q.idle)
	}
}

// run keeps a fault in reading someone's text from ending the daemon.
func (q *queue) run(job job) bool {
	defer func() {
		if recover() != nil { // its value is not logged: it could quote an answer
			slog.Error("grading an answer panicked", "decision", job.Decision, "stack", string(debug.Stack()))
		}
	}()
	return job.Run(q.ctx)
}

// Counts returns how many jobs are waiting or running, and how many came to no result.
func (q *queue) Counts() (pending, dropped int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return int64(len(q.pending)), q.dropped
}

// Idle returns a channel that is closed once the queue is empty.
func (q *queue) Idle() <-chan struct{} {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.idle
}

// Close drops the waiting jobs, interrupts the running ones and waits for them.
func (q *queue) Close() {
	q.stop()
	<-q.Idle()
}
