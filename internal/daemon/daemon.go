// Package daemon joins the configuration, the router, telemetry and the servers into a running routerd.
package daemon

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/internal/auth"
	"github.com/routerd/routerd/internal/cluster"
	"github.com/routerd/routerd/internal/config"
	"github.com/routerd/routerd/internal/dashboard"
	"github.com/routerd/routerd/internal/extproc"
	"github.com/routerd/routerd/internal/history"
	"github.com/routerd/routerd/internal/server"
	"github.com/routerd/routerd/internal/telemetry"
	"github.com/routerd/routerd/internal/version"
	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// Together these stay within the ten seconds that Docker allows before it kills.
const (
	drainTimeout = 5 * time.Second
	flushTimeout = 3 * time.Second
	saveTimeout  = time.Second // for the history
)

// heapHeadroom spaces garbage collections. The live heap is a few megabytes, so Go would otherwise
// collect every few hundred Routes, and each collection delays some. It is never touched, so it
// takes no memory itself; the garbage that it allows does.
const heapHeadroom = 32 << 20

// Options says what to run. State, GRPC and HTTP, unless empty, override the file.
type Options struct {
	ConfigFile string // empty for the built-in example
	State      string
	GRPC, HTTP string
	Log        io.Writer // nil for standard error
	// HistoryInterval is the history's finest step, in whole seconds; 0 for the default.
	HistoryInterval time.Duration
}

// Daemon is a running routerd.
type Daemon struct {
	// The addresses as bound: host:port or unix:PATH.
	GRPCAddr, HTTPAddr string
	// Config is the one that it started with.
	Config config.Config

	options   Options
	telemetry *telemetry.Telemetry
	router    *router.Router
	replica   *cluster.Replica // nil on one machine
	server    *server.Server
	served    chan error
	headroom  []byte

	reloading    sync.Mutex
	fingerprint  [sha256.Size]byte // of the files as last read; guarded by reloading
	configStatus atomic.Pointer[pb.ConfigStatus]
	inForce      atomic.Pointer[config.Config]

	// cleanups undo Start. They run last to first.
	cleanups []func() error
	stopOnce sync.Once
	stopErr  error
}

// Start returns once the daemon takes calls.
func Start(options Options) (*Daemon, error) {
	d := &Daemon{options: options, served: make(chan error, 1), headroom: make([]byte, heapHeadroom)}
	if err := d.start(); err != nil {
		_ = d.Stop()
		return nil, err
	}
	return d, nil
}

func (d *Daemon) start() error {
	c, access, err := d.load()
	if err != nil {
		return err
	}
	d.Config = c
	d.configStatus.Store(&pb.ConfigStatus{LoadTime: timestamppb.Now()})

	log := telemetry.NewLogger(cmp.Or[io.Writer](d.options.Log, os.Stderr), c.Log.Level, c.Log.Format)
	if d.telemetry, err = telemetry.Start(log, c.Log.Decisions); err != nil {
		return err
	}
	d.adopt(c)
	// Telemetry stops while the router is still open, since the last metrics are read from it.
	flush := within(flushTimeout, d.telemetry.Stop)
	if err := d.openRouter(log); err != nil {
		d.onStop(flush)
		return err
	}
	d.onStop(flush)

	service := &server.Service{Router: d.router, Telemetry: d.telemetry, Describe: d.describe}
	service.History = history.New(cmp.Or(d.options.HistoryInterval, history.DefaultInterval))
	d.onStop(within(saveTimeout, service.History.Keep(c.State+".history", service.GetStatus, log)))
	if err := d.telemetry.ObserveStatus(service.GetStatus); err != nil {
		return err
	}
	d.server = server.New(service, access, dashboard.Handler())
	d.server.OTLP.Configure(c.Evaluations)
	beforeStop := extproc.Register(d.server.GRPC, service, log)
	if err := d.serve(); err != nil {
		return err
	}
	d.onStop(func() error { beforeStop(); return nil })
	if d.options.ConfigFile != "" {
		d.onStop(d.watch())
	}
	return nil
}

// openRouter opens the state, alone or as a replica.
func (d *Daemon) openRouter(log *slog.Logger) (err error) {
	c := d.Config
	options := router.Options{Path: c.State, OnRoute: d.telemetry.OnRoute, OnFeedback: d.telemetry.OnFeedback}
	if c.Cluster == nil {
		if d.router, err = router.Open(c.Config, options); err == nil {
			d.onStop(d.router.Close)
		}
	} else if d.replica, err = cluster.Open(*c.Cluster, c.Config, options, log); err == nil {
		d.router = d.replica.Router
		d.onStop(d.replica.Close)
	}
	return err
}

// load reads the configuration and its secrets, and changes nothing that is in force.
func (d *Daemon) load() (c config.Config, access server.Access, err error) {
	d.fingerprint = config.Fingerprint(d.options.ConfigFile) // first, so that no later change is missed
	if c, err = config.Load(d.options.ConfigFile); err != nil {
		return c, access, err
	}
	c.State = cmp.Or(d.options.State, c.State)
	c.Listen = config.Listen{GRPC: cmp.Or(d.options.GRPC, c.Listen.GRPC), HTTP: cmp.Or(d.options.HTTP, c.Listen.HTTP)}
	if err = c.CheckListen(); err != nil {
		return c, access, err
	}
	if access.Policy, err = auth.Load(c.Auth); err != nil {
		return c, access, err
	}
	access.TLS, err = c.TLS.Load()
	return c, access, err
}

func (d *Daemon) serve() error {
	grpcListener, err := listen(d.Config.Listen.GRPC)
	if err != nil {
		return fmt.Errorf("gRPC: %w", err)
	}
	httpListener, err := listen(d.Config.Listen.HTTP)
	if err != nil {
		_ = grpcListener.Close()
		return fmt.Errorf("HTTP: %w", err)
	}
	d.GRPCAddr, d.HTTPAddr = address(grpcListener), address(httpListener)
	go func() { d.served <- d.server.Serve(grpcListener, httpListener) }()
	d.onStop(within(drainTimeout, d.server.Stop))
	return nil
}

// adopt notes a configuration as the one in force, and logs its warnings.
func (d *Daemon) adopt(c config.Config) {
	d.inForce.Store(&c)
	for _, warning := range c.Warnings {
		d.telemetry.Log.Warn("the configuration is probably wrong", "detail", warning)
	}
}

func (d *Daemon) describe(status *pb.GetStatusResponse) {
	status.Version = version.String()
	status.Config = proto.CloneOf(d.configStatus.Load())
	for _, pool := range status.Pools {
		pool.Warnings = append(d.inForce.Load().PriceWarnings(pool.Name), pool.Warnings...)
	}
	if d.replica != nil {
		status.Cluster = d.replica.Status()
	}
}

// Failed yields an error if a listener breaks, and nil once the daemon stops.
func (d *Daemon) Failed() <-chan error { return d.served }

// Stop drains calls, flushes telemetry and closes the state. It may be called again.
func (d *Daemon) Stop() error {
	d.stopOnce.Do(func() {
		for _, cleanup := range slices.Backward(d.cleanups) {
			d.stopErr = errors.Join(d.stopErr, cleanup())
		}
	})
	return d.stopErr
}

func (d *Daemon) onStop(cleanup func() error) { d.cleanups = append(d.cleanups, cleanup) }

func within(timeout time.Duration, stop func(context.Context)) func() error {
	return func() error {
		ctx, cancel := context.WithTimeout(context.Background(), timeout)
		defer cancel()
		stop(ctx)
		return nil
	}
}
