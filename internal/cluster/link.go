package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

var (
	errUnreachable = errors.New("cannot reach the log on NATS")
	errCatchingUp  = errors.New("this replica is catching up with the cluster")
)

func unreachable(cause error) error { return fmt.Errorf("%w: %w", errUnreachable, cause) }

// link is this replica's standing with the log, as the follower finds it. It is the router's Log.
type link struct {
	logger  *slog.Logger
	settled chan struct{} // closed once the first attempt to follow has caught up or failed
	settle  func()
	dropped chan struct{} // tells the follower that the connection broke

	mu      sync.Mutex
	name    string     // of the log that was last joined, in this run or an earlier one
	log     *sharedLog // the one that was last caught up with
	err     error      // nil while following
	end     uint64     // the latest position known to be in the log
	current time.Time  // when nothing was known to be left to apply
	warning string     // the latest, so that a lasting fault is logged once
}

func newLink(logger *slog.Logger) *link {
	settled := make(chan struct{})
	return &link{
		logger: logger, settled: settled, settle: sync.OnceFunc(func() { close(settled) }), dropped: make(chan struct{}, 1),
		err: unreachable(errors.New("no answer yet")), current: time.Now(),
	}
}

func (l *link) following() (*sharedLog, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.log, l.err
}

func (l *link) Name() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.name
}

func (l *link) joined(name string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.name = name
}

func (l *link) Err() error {
	_, err := l.following()
	return err
}

// Append tries until JetStream confirms the entry, or the follower finds the log out of reach.
func (l *link) Append(ctx context.Context, entry []byte) error {
	const attemptTimeout = 2 * time.Second
	id := jetstream.WithMsgID(rand.Text()) // saves space; the router drops repeats in any case
	for {
		log, err := l.following()
		if err != nil {
			return err
		}
		attempt, cancel := context.WithTimeout(ctx, attemptTimeout)
		_, err = log.js.Publish(attempt, log.subject, entry, id, jetstream.WithRetryAttempts(0))
		cancel()
		if err == nil {
			return nil
		}
		if !pause(ctx, 50*time.Millisecond) {
			return unreachable(err)
		}
	}
}

// reached notes the follower's position, and a position that the log is known to have.
func (l *link) reached(log *sharedLog, position, end uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.end = end; position < end {
		if l.err != nil {
			l.err = errCatchingUp
		}
		return
	}
	if l.err != nil {
		l.logger.Info("following the cluster's log", "position", position)
	}
	l.log, l.err, l.current, l.warning = log, nil, time.Now(), ""
	l.settle()
}

// fail stops appends until the follower has caught up again.
func (l *link) fail(err error) {
	l.mu.Lock()
	l.err = err
	l.mu.Unlock()
	if !errors.Is(err, errCatchingUp) {
		l.warn("cannot follow the cluster's log; routing goes on, and feedback is refused", err)
		l.settle()
	}
}

func (l *link) disconnected() {
	l.fail(unreachable(errors.New("the connection broke")))
	select {
	case l.dropped <- struct{}{}:
	default:
	}
}

func (l *link) warn(message string, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if text := err.Error(); text != l.warning {
		l.warning = text
		l.logger.Warn(message, "error", text)
	}
}

func (l *link) status(position uint64) *pb.ClusterStatus {
	l.mu.Lock()
	defer l.mu.Unlock()
	status := &pb.ClusterStatus{Connected: !errors.Is(l.err, errUnreachable), Position: position, LagEntries: max(l.end, position) - position}
	// Between two checks, a follower that hears nothing has no reason to think itself behind.
	if lag := time.Since(l.current); l.err != nil || status.LagEntries > 0 || lag > 2*checkInterval {
		status.LagSeconds = lag.Seconds()
	}
	if l.err != nil && !errors.Is(l.err, errCatchingUp) {
		status.Error = strings.ToValidUTF8(l.err.Error(), "?")
	}
	return status
}
