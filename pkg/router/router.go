// Package router joins the embedder, the mechanism and the state. The daemon is a thin layer over
// it, and a Go program can use it in-process.
//
// Its methods take and return the API's messages, and their errors carry a gRPC status. Each is a
// list of steps; the packages under internal do the work and own the state.
package router

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/commit"
	"github.com/routerd/routerd/pkg/router/internal/models"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/poolstate"
	"github.com/routerd/routerd/pkg/router/internal/request"
	"github.com/routerd/routerd/pkg/router/internal/runner"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Options are what a Router is told by the program around it.
type Options struct {
	Path string           // the state file; empty keeps state in memory
	Now  func() time.Time // the clock; nil is time.Now
	Log  Log              // nil is one machine
	// Transport carries the calls of trials, to the gateway and the webhook. Nil is the network.
	Transport http.RoundTripper

	// OnRoute runs within each successful Route. The full decision is built only if it asks.
	OnRoute func(ctx context.Context, explain func() *routerdv1.Decision)
	// OnFeedback runs for each acknowledged event. Route is the span in which the decision was made.
	// It and pool are empty if the decision was not found.
	OnFeedback func(ctx context.Context, pool string, event *routerdv1.FeedbackEvent, ack *routerdv1.Ack, route trace.SpanContext)
}

// Router chooses providers and learns. It is safe for concurrent use.
type Router struct {
	options  Options
	settings atomic.Pointer[pool.Settings]
	store    *state.Store
	models   *models.Cache
	pools    *poolstate.Table
	writer   *commit.Writer
	trials   *runner.Runner
}

// Open starts a router on the state that options name. State of an older format is migrated.
func Open(config Config, options Options) (*Router, error) {
	if options.Now == nil {
		options.Now = time.Now
	}
	r := &Router{options: options, store: state.InMemory(), models: new(models.Cache)}
	r.pools = poolstate.NewTable(r.models)
	settings, err := r.newSettings(config)
	if err != nil {
		return nil, err
	}
	if options.Path != "" {
		if r.store, err = state.Open(options.Path); err != nil {
			return nil, err
		}
	}
	r.writer, err = commit.Open(commit.Parts{
		Store: r.store, Log: options.Log, Now: options.Now, Settings: r.settings.Load, Models: r.models, Pools: r.pools,
	})
	if err == nil {
		err = r.adopt(settings)
	}
	if err != nil {
		return nil, errors.Join(err, r.store.Close())
	}
	r.trials = runner.New(runner.Parts{
		Transport: options.Transport, Now: options.Now, Settings: r.settings.Load, Secret: r.pools.Secret, Commit: r.writer.Submit,
	})
	r.writer.Start()
	return r, nil
}

// Reload puts a new configuration in force, keeping all that was learned. On an error nothing changes.
func (r *Router) Reload(config Config) error {
	settings, err := r.newSettings(config)
	if err != nil {
		return err
	}
	return r.adopt(settings)
}

func (r *Router) newSettings(c Config) (*pool.Settings, error) {
	return pool.NewSettings(c.Pools, c.Decisions, pool.Environment{Earlier: r.settings.Load(), Clustered: r.options.Log != nil})
}

// adopt puts settings in force, unless the state was learned in another feature space.
// Replicas may disagree during a roll-out, so in a cluster each space just has its own model.
func (r *Router) adopt(s *pool.Settings) error {
	for name, p := range s.Pools {
		stored := r.pools.Pool(name).Stored()
		if used := stored.GetBranches(); r.options.Log == nil && len(used) > 0 && stored.BranchFor(p.List) == nil {
			return fmt.Errorf("pools.%s.embedder: the state was learned with %s, and the configuration has %s: "+
				"go back to that embedder, or give the pool a new name to learn afresh", name, used[len(used)-1].Embedder, p.List.Embedder)
		}
	}
	r.settings.Store(s)
	return nil
}

// HasPool reports whether the configuration in force has the pool.
func (r *Router) HasPool(name string) bool { return r.settings.Load().Pools[name] != nil }

// Backup writes a consistent copy of the state file, while routing and feedback go on.
func (r *Router) Backup(w io.Writer) error {
	r.writer.Flush(context.Background())
	return r.store.Backup(w)
}

// Close gives up the trials under way, makes the pending decisions durable and releases the state.
func (r *Router) Close() error {
	r.trials.Close()
	return errors.Join(r.writer.Stop(), r.store.Close())
}

// WithPools confines the calls made with the returned context to the given pools.
// Decisions of other pools look as if they did not exist. An empty list allows all.
func WithPools(ctx context.Context, pools []string) context.Context {
	return request.WithScope(ctx, pools)
}

// findPool returns the configured pool that a request names.
func (r *Router) findPool(ctx context.Context, name string) (*pool.Pool, error) {
	name = cmp.Or(name, DefaultPool)
	if err := request.ScopeOf(ctx).Check(name); err != nil {
		return nil, err
	}
	p := r.settings.Load().Pools[name]
	if p == nil {
		return nil, status.Errorf(codes.NotFound, "pool: %.64q is not configured", name)
	}
	return p, nil
}
