// Package router joins the embedder, the mechanism and the state. The daemon is a thin layer over
// it, and a Go program can use it in-process.
//
// Its methods take and return the API's messages, and their errors carry a gRPC status.
//
// Route reads immutable snapshots and queues its decision. One goroutine gathers decisions and
// feedback into batches; applying a batch commits it, learns from it and publishes new snapshots.
// In a cluster the batches pass through a shared log on the way.
package router

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Options are what a Router is told by the program around it.
type Options struct {
	Path string           // the state file; empty keeps state in memory
	Now  func() time.Time // the clock; nil is time.Now
	Log  Log              // nil is one machine

	// OnRoute runs within each successful Route. The full decision is built only if it asks.
	OnRoute func(ctx context.Context, explain func() *routerdv1.Decision)
	// OnFeedback runs for each acknowledged event. Route is the span in which the decision was made.
	// It and pool are empty if the decision was not found.
	OnFeedback func(ctx context.Context, pool string, event *routerdv1.FeedbackEvent, ack *routerdv1.Ack, route trace.SpanContext)
}

// Router chooses providers and learns. It is safe for concurrent use.
type Router struct {
	options  Options
	store    *state.Store
	origin   uint64 // tells this run's batches from those of other replicas and earlier runs
	settings atomic.Pointer[settings]
	sessions *sessions
	writer   writer
	replica  replica

	applying sync.Mutex // held while a batch is applied; guards mirror
	mirror   *mirror

	// mu guards what Route reads and writes. It is never held for arithmetic or I/O.
	mu      sync.Mutex
	live    map[string]*livePool
	models  map[space]*mech.Model
	secret  []byte
	pending pending
}

// Open starts a router on the state that options name.
func Open(config Config, options Options) (*Router, error) {
	settings, err := config.compile(nil)
	if err != nil {
		return nil, err
	}
	if options.Now == nil {
		options.Now = time.Now
	}
	r := &Router{options: options, store: state.InMemory(), origin: rand.Uint64(), sessions: newSessions(), live: map[string]*livePool{}}
	if options.Log != nil {
		r.replica.decided = make(chan struct{}, 1)
	}
	if options.Path != "" {
		if r.store, err = state.Open(options.Path); err != nil {
			return nil, err
		}
	}
	if err = r.store.View(r.load); err == nil {
		err = r.adopt(settings)
	}
	if err != nil {
		return nil, errors.Join(err, r.store.Close())
	}
	r.startWriter()
	return r, nil
}

// Reload puts a new configuration in force, keeping all that was learned. On an error nothing changes.
func (r *Router) Reload(config Config) error {
	settings, err := config.compile(r.settings.Load())
	if err != nil {
		return err
	}
	return r.adopt(settings)
}

// HasPool reports whether the configuration in force has the pool.
func (r *Router) HasPool(name string) bool { return r.settings.Load().pools[name] != nil }

// Backup writes a consistent copy of the state file, while routing and feedback go on.
func (r *Router) Backup(w io.Writer) error {
	r.flush(context.Background())
	return r.store.Backup(w)
}

// Close makes the pending decisions durable and releases the state.
func (r *Router) Close() error {
	return errors.Join(r.stopWriter(), r.store.Close())
}

type poolsKey struct{}

// WithPools confines the calls made with the returned context to the given pools.
// Decisions of other pools look as if they did not exist. An empty list allows all.
func WithPools(ctx context.Context, pools []string) context.Context {
	return context.WithValue(ctx, poolsKey{}, scope(pools))
}

// scope is the pools that a caller may touch.
type scope []string

func scopeOf(ctx context.Context) scope {
	pools, _ := ctx.Value(poolsKey{}).(scope)
	return pools
}

func (s scope) allows(pool string) bool { return len(s) == 0 || slices.Contains(s, pool) }

func (s scope) check(pool string) error {
	if !s.allows(pool) {
		return status.Errorf(codes.PermissionDenied, "pool: no access to %.64q", pool)
	}
	return nil
}

// selection returns the pools that a listing covers: the one named, or all that the caller may see.
func selection(ctx context.Context, pool string) (scope, error) {
	if pool == "" {
		return scopeOf(ctx), nil
	}
	return scope{pool}, scopeOf(ctx).check(pool)
}

// pool returns the configured pool that a request names.
func (r *Router) pool(ctx context.Context, name string) (*pool, error) {
	if name == "" {
		name = DefaultPool
	}
	if err := scopeOf(ctx).check(name); err != nil {
		return nil, err
	}
	p := r.settings.Load().pools[name]
	if p == nil {
		return nil, status.Errorf(codes.NotFound, "pool: %.64q is not configured", name)
	}
	return p, nil
}

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}
