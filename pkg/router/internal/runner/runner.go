// Package runner grades the answers that gateways hand over, off the path of any request. For a
// trial it first repeats the request to the other contestants.
//
// Text comes in and only numbers go out: no result, error or log line quotes a prompt or an answer.
package runner

import (
	"context"
	"encoding/hex"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// How many jobs of one pool run at a time. Both mostly wait: for models, or for a commit.
const (
	trialWorkers = 8
	checkWorkers = 4
)

// errAnswered refuses a second answer for one decision.
var errAnswered = status.Error(codes.AlreadyExists, "decision_id: it has had its answer")

// Parts are what a Runner works with.
type Parts struct {
	Transport http.RoundTripper // nil is the network
	Now       func() time.Time
	Settings  func() *pool.Settings // those in force
	Secret    func() []byte         // that replicas share
	Commit    func(context.Context, []*record.PriceList, ...*record.Event) ([]machine.Result, error)
}

// Runner is safe for concurrent use.
type Runner struct {
	parts   Parts
	network *http.Transport

	mu     sync.Mutex
	pools  map[string]*poolRunner
	closed bool
}

// poolRunner keeps one pool's slow gateway from holding up another pool, or its own checks.
type poolRunner struct {
	trials, checks *queue
	caller         *caller
	problem        atomic.Pointer[string] // what went wrong in the latest trial
	logged         rate.Sometimes
}

// New returns a runner, which has no goroutine until it has work.
func New(parts Parts) *Runner {
	r := &Runner{parts: parts, network: newTransport(), pools: map[string]*poolRunner{}}
	if parts.Transport == nil {
		r.parts.Transport = r.network
	}
	return r
}

func (r *Runner) pool(name string) *poolRunner {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.pools[name]
	if p == nil {
		p = &poolRunner{trials: newQueue(trialWorkers), checks: newQueue(checkWorkers), caller: newCaller(r.parts.Transport, r.parts.Now)}
		p.logged.Interval = time.Minute
		p.problem.Store(new(""))
		if r.pools[name] = p; r.closed {
			p.trials.Close()
			p.checks.Close()
		}
	}
	return p
}

// Submit queues the answer of a decision that asked for it, and reports false if there is no room.
// An error carries a gRPC status.
func (r *Runner) Submit(d decision.Decision, req *routerdv1.SubmitAnswerRequest) (bool, error) {
	switch {
	case d.Grading == nil:
		return false, request.Invalid("decision_id: it did not ask for its answer")
	case d.Grading.Answered():
		return false, errAnswered
	}
	p := r.pool(d.List.Pool)
	q, bytes := p.checks, len(req.GetRequest())+len(req.GetResponse())
	if len(d.Grading.Contestants) > 0 {
		q = p.trials
	}
	api, served, err := checkSubmission(d, req)
	if err != nil || q.TurnsAway(bytes) {
		return false, err
	}
	s, err := readSubmission(d, api, served, req)
	if err != nil {
		return false, err
	}
	switch q.Add(job{Decision: hex.EncodeToString(d.Id), Bytes: bytes, Run: func(ctx context.Context) bool { return r.run(ctx, p, s) }}) {
	case duplicate:
		return false, errAnswered
	case full:
		return false, nil
	default:
		return true, nil
	}
}

// note keeps what went wrong in a trial, or that nothing did.
func (p *poolRunner) note(poolName string, err error) {
	problem := ""
	if err != nil {
		problem = strings.ToValidUTF8(strings.ReplaceAll(err.Error(), "\n", "; "), "?")
		p.logged.Do(func() { slog.Warn("a trial went wrong", "pool", poolName, "error", problem) })
	}
	p.problem.Store(&problem)
}

// Status returns the part of a pool's status that is kept in memory, or nil if it has no grader.
func (r *Runner) Status(configured *pool.Pool) *routerdv1.TrialStatus {
	if !configured.Trials.Active() {
		return nil
	}
	p := r.pool(configured.Name)
	s := &routerdv1.TrialStatus{Share: configured.Trials.Share, Error: *p.problem.Load()}
	for _, q := range []*queue{p.trials, p.checks} {
		pending, dropped := q.Counts()
		s.Pending, s.Dropped = s.Pending+pending, s.Dropped+dropped
	}
	return s
}

func (r *Runner) queues() (queues []*queue) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(r.pools)) {
		queues = append(queues, r.pools[name].trials, r.pools[name].checks)
	}
	return queues
}

// Wait returns once each queue has been empty.
func (r *Runner) Wait(ctx context.Context) error {
	for _, q := range r.queues() {
		select {
		case <-q.Idle():
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// Close gives up every job. What the running ones have spent is committed first.
func (r *Runner) Close() {
	r.mu.Lock()
	r.closed = true
	r.mu.Unlock()
	var closing sync.WaitGroup
	for _, q := range r.queues() {
		closing.Go(q.Close)
	}
	closing.Wait()
	r.network.CloseIdleConnections()
}
