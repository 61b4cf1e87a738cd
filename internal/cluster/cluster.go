// Package cluster makes a router one of many replicas that share an ordered log on NATS JetStream.
//
// The router decides what an entry means. This package carries entries, checks that the state and
// the log belong together, keeps snapshots so that the log can be trimmed, and compares settings.
// Every choice between replicas is left to JetStream's ordering.
package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	requestTimeout = 3 * time.Second
	// startTimeout is how long a replica may catch up before it routes with what it has.
	startTimeout  = 3 * time.Second
	retryInterval = 250 * time.Millisecond
)

// Replica is a router that follows the log.
type Replica struct {
	Router *router.Router

	config Config
	run    string // tells this process from others, even of the same name
	logger *slog.Logger
	conn   *nats.Conn
	js     jetstream.JetStream
	link   *link
	peers  peers

	stop    context.CancelFunc
	workers sync.WaitGroup
}

// Open opens a router as a replica. It succeeds while NATS is down, and goes on trying. If NATS is
// up, it refuses a state file with a history that the cluster lacks.
func Open(config Config, pools router.Config, options router.Options, logger *slog.Logger) (*Replica, error) {
	r := &Replica{config: config.withDefaults(), run: rand.Text(), logger: logger, link: newLink(logger)}
	err := r.connect()
	if err != nil {
		return nil, err
	}
	options.Log = r.link
	if r.Router, err = router.Open(pools, options); err != nil {
		r.conn.Close()
		return nil, err
	}
	if _, err := r.conn.Subscribe(r.heartbeatSubject(), r.hear); err != nil {
		r.conn.Close()
		return nil, errors.Join(err, r.Router.Close())
	}
	place, _ := r.Router.Place() // an unreadable state shows as the follower's error
	r.link.joined(place.Log)
	ctx, stop := context.WithCancel(context.Background())
	r.stop = stop
	r.workers.Go(func() { r.keepFollowing(ctx) })
	r.workers.Go(func() { r.keepAnnouncing(ctx) })
	r.workers.Go(func() { r.keepSnapshots(ctx) })

	select {
	case <-r.link.settled:
	case <-time.After(startTimeout):
	}
	if err := r.link.Err(); errors.Is(err, errOwnHistory) {
		return nil, errors.Join(fmt.Errorf("%s: %w", options.Path, err), r.Close())
	}
	return r, nil
}

func (r *Replica) connect() error {
	options, err := r.config.security()
	if err != nil {
		return err
	}
	r.conn, err = nats.Connect(r.config.NATS, append(options,
		nats.Name("routerd "+r.config.Replica),
		nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(retryInterval), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectBufSize(-1), // a write that was refused must not be sent later
		nats.PingInterval(2*time.Second), nats.MaxPingsOutstanding(3), nats.FlusherTimeout(requestTimeout),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(*nats.Conn, error) { r.link.disconnected() }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { r.link.warn("NATS reports an error", err) }),
	)...)
	if err != nil {
		return fmt.Errorf("cluster: %w", err)
	}
	if r.js, err = jetstream.New(r.conn, jetstream.WithDefaultTimeout(requestTimeout)); err != nil {
		r.conn.Close()
	}
	return err
}

// Status says how this replica stands towards the log and the others.
func (r *Replica) Status() *pb.ClusterStatus {
	place, _ := r.Router.Place() // an unreadable state shows as the follower's error
	status := r.link.status(place.Position)
	status.Replica, status.WaitingFeedback = r.config.Replica, place.Waiting
	status.Disagreements = r.peers.disagreements(r.Router.Terms())
	return status
}

// Close hands the last decisions to the log, if it can be reached, and closes the router.
func (r *Replica) Close() error {
	r.stop()
	r.workers.Wait()
	defer r.conn.Close()
	cutOff := r.link.Err()
	err := r.Router.Close()
	if err != nil && (errors.Is(err, cutOff) || errors.Is(err, errUnreachable)) {
		r.logger.Warn("the latest decisions did not reach the cluster's log: their feedback will teach nothing", "error", err)
		return nil
	}
	return err
}

// pause waits, and reports false if the context ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
