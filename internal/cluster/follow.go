package cluster

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	checkInterval = time.Second
	// These bound the entries that share a commit, and so the memory that catching up takes.
	maxGroupEntries = 512
	maxGroupBytes   = 4 << 20
)

// errStartOver ends a pass that has met no fault: its consumer is just not worth keeping.
var errStartOver = errors.New("start over")

func (r *Replica) keepFollowing(ctx context.Context) {
	for {
		err := r.follow(ctx)
		if ctx.Err() != nil {
			return
		}
		if errors.Is(err, errStartOver) {
			continue
		}
		r.link.fail(err)
		wait := checkInterval
		if errors.Is(err, errUnreachable) {
			wait = retryInterval
		}
		if !pause(ctx, wait) {
			return
		}
	}
}

// follower is one pass over the log, with one consumer. A library's ordered consumer would carry on
// silently past a trimmed range or into a new stream, so each break goes back through join instead.
type follower struct {
	*Replica
	log      *sharedLog
	position uint64
	end      uint64
	start    uint64 // the position that the consumer began after
	backlog  uint64 // the log's end at that time
	messages chan jetstream.Msg
}

// follow applies the log until something breaks.
func (r *Replica) follow(ctx context.Context) error {
	if !r.conn.IsConnected() {
		return unreachable(cmp.Or(r.conn.LastError(), errors.New("no server answers")))
	}
	log, err := r.join(ctx)
	if err != nil {
		return err
	}
	r.link.joined(log.id)
	if err := log.raiseLimits(ctx, r.config.maxBytes()); err != nil {
		r.link.warn("cannot raise the log's limit to cluster.max_bytes", err)
	}
	stream, state, err := log.inspect(ctx)
	if err != nil {
		return err
	}
	place, err := r.Router.Place()
	if err != nil {
		return err
	}
	f := &follower{
		Replica: r, log: log, position: place.Position, start: place.Position, end: state.LastSeq, backlog: state.LastSeq,
		messages: make(chan jetstream.Msg, maxGroupEntries),
	}
	if overtaken := state.FirstSeq > f.position+1; overtaken || f.position == 0 {
		if err := f.restoreNewest(ctx); overtaken || !errors.Is(err, errNoSnapshot) {
			return cmp.Or(err, errStartOver)
		}
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if err := f.consume(ctx, stream); err != nil {
		return unreachable(err)
	}
	return f.run(ctx)
}

// consume feeds messages until the context ends. The server removes the idle consumer later.
func (f *follower) consume(ctx context.Context, stream jetstream.Stream) error {
	consumer, err := stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		Description: f.config.Replica, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: f.position + 1,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: 30 * time.Second,
	})
	if err != nil {
		return err
	}
	consuming, err := consumer.Consume(func(message jetstream.Msg) {
		select {
		case f.messages <- message:
		case <-ctx.Done():
		}
	}, jetstream.PullMaxBytes(2*maxGroupBytes))
	if err == nil {
		context.AfterFunc(ctx, consuming.Stop)
	}
	return err
}

func (f *follower) run(ctx context.Context) error {
	checks := time.NewTicker(checkInterval)
	defer checks.Stop()
	var owed uint64 // the position that was due at the last check, if any was
	for {
		f.link.reached(f.log, f.position, f.end)
		select {
		case first := <-f.messages:
			if err := f.applyGroup(ctx, first); err != nil {
				return err
			}
		case <-checks.C:
			if owed == f.position+1 && len(f.messages) == 0 {
				return errStartOver // the consumer went with its server
			}
			_, state, err := f.log.inspect(ctx)
			if err != nil {
				return err
			}
			if owed, f.end = 0, max(f.end, state.LastSeq); f.end > f.position {
				owed = f.position + 1
			}
			checks.Reset(checkInterval)
		case <-f.link.dropped:
			return errStartOver
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// applyGroup commits a message together with those that are waiting behind it.
func (f *follower) applyGroup(ctx context.Context, message jetstream.Msg) error {
	var entries [][]byte
	for size := 0; ; message = <-f.messages {
		meta, err := message.Metadata()
		switch {
		case err != nil:
			return err
		case message.Subject() != f.log.subject:
			return errLostLog
		case meta.Sequence.Stream != f.position+uint64(len(entries))+1:
			if f.position == f.start && len(entries) == 0 { // missing from the log, not just lost on the way
				return cmp.Or(f.restoreNewest(ctx), errStartOver)
			}
			return errStartOver
		case f.position == 0 && len(entries) == 0 && message.Headers().Get(seedHeader) != "":
			return cmp.Or(f.restoreSeed(ctx, message.Headers().Get(seedHeader)), errStartOver)
		}
		entries, size = append(entries, message.Data()), size+len(message.Data())
		if f.end = max(f.end, meta.Sequence.Stream); len(f.messages) == 0 || len(entries) == maxGroupEntries || size >= maxGroupBytes {
			break
		}
	}
	commit := f.Router.Commit
	if f.position < f.backlog { // a replica has not caught up until it has also learned
		commit = f.Router.Apply
	}
	f.position += uint64(len(entries))
	return commit(f.log.id, f.position, entries...)
}

func (f *follower) restoreSeed(ctx context.Context, name string) error {
	if err := f.restore(ctx, f.log, name); err != nil {
		return err
	}
	return f.Router.Commit(f.log.id, 1)
}

var errNoSnapshot = errors.New("the log no longer has the entries that this replica needs, and no snapshot covers them yet")

func (f *follower) restoreNewest(ctx context.Context) error {
	snapshots, err := f.log.list(ctx)
	if err != nil {
		return err
	}
	if len(snapshots) == 0 || snapshots[0].position <= f.position {
		return errNoSnapshot
	}
	f.link.reached(f.log, f.position, max(f.end, snapshots[0].position))
	return f.restore(ctx, f.log, snapshots[0].Name)
}
