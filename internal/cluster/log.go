package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// The server's refusals to create a stream.
const (
	notClustered     jetstream.ErrorCode = 10074 // it runs alone, so it cannot keep several copies
	maxBytesRequired jetstream.ErrorCode = 10113 // the account allows no stream without a limit
)

// sharedLog is one life of the stream. Its subject ends in a random id, so a stream that is deleted
// and created again is a different log, and takes no entry that was meant for the old one.
type sharedLog struct {
	js        jetstream.JetStream
	name      string
	id        string
	subject   string
	snapshots jetstream.ObjectStore
}

// openLog finds the log and the bucket for its snapshots. If there is no log it creates one, or
// else returns errLostLog.
func openLog(ctx context.Context, js jetstream.JetStream, config Config, create bool) (*sharedLog, error) {
	stream, err := js.Stream(ctx, config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if !create {
			return nil, errLostLog
		}
		stream, err = createStream(ctx, js, config)
	}
	if err != nil {
		return nil, unreachable(err)
	}
	found := stream.CachedInfo().Config
	log := &sharedLog{js: js, name: config.Name, subject: strings.Join(found.Subjects, " ")}
	var ours bool
	if log.id, ours = strings.CutPrefix(log.subject, config.Name+".log."); !ours || strings.ContainsAny(log.id, " .*>") {
		return nil, fmt.Errorf("the stream %q on NATS was not created by routerd: set cluster.name to a name that is free", config.Name)
	}
	log.snapshots, err = js.ObjectStore(ctx, log.bucket())
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		log.snapshots, err = js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{
			Bucket: log.bucket(), Description: "routerd's snapshots", Replicas: found.Replicas, MaxBytes: config.maxBytes(),
		})
	}
	if err != nil {
		return nil, unreachable(err)
	}
	return log, nil
}

func (l *sharedLog) bucket() string { return l.name + "-snapshots" }

func (l *sharedLog) bucketStream() string { return "OBJ_" + l.bucket() }

// raiseLimits lets the log and its snapshots grow to maxBytes. It never lowers or adds a limit,
// since NATS would drop the oldest entries to meet it.
func (l *sharedLog) raiseLimits(ctx context.Context, maxBytes int64) error {
	if maxBytes == 0 {
		return nil
	}
	for _, name := range []string{l.name, l.bucketStream()} {
		stream, err := l.js.Stream(ctx, name)
		if err != nil {
			return err
		}
		if config := stream.CachedInfo().Config; config.MaxBytes > 0 && config.MaxBytes < maxBytes {
			config.MaxBytes = maxBytes
			if _, err := l.js.UpdateStream(ctx, config); err != nil {
				return err
			}
		}
	}
	return nil
}

func createStream(ctx context.Context, js jetstream.JetStream, config Config) (jetstream.Stream, error) {
	wanted := jetstream.StreamConfig{
		Name: config.Name, Description: "routerd's log", Subjects: []string{config.Name + ".log." + rand.Text()},
		Storage: jetstream.FileStorage, Replicas: 3, DenyDelete: true,
		MaxBytes: config.maxBytes(), Discard: jetstream.DiscardNew, // when full, refuse writes rather than lose old ones
	}
	if config.Copies != nil {
		wanted.Replicas = *config.Copies
	}
	_, err := js.CreateStream(ctx, wanted)
	if config.Copies == nil && errors.Is(err, &jetstream.APIError{ErrorCode: notClustered}) {
		wanted.Replicas = 1
		_, err = js.CreateStream(ctx, wanted)
	}
	if errors.Is(err, &jetstream.APIError{ErrorCode: maxBytesRequired}) {
		return nil, fmt.Errorf("this NATS account needs a limit on each stream: set cluster.max_bytes: %w", err)
	}
	if err != nil && !errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) { // else another replica was first
		return nil, fmt.Errorf("creating a stream with %d copies: %w", wanted.Replicas, err)
	}
	return js.Stream(ctx, config.Name)
}

// inspect returns the stream as it is now, or errLostLog if it is no longer this log.
func (l *sharedLog) inspect(ctx context.Context) (jetstream.Stream, jetstream.StreamState, error) {
	stream, err := l.js.Stream(ctx, l.name)
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, jetstream.StreamState{}, unreachable(err)
	}
	if err != nil || strings.Join(stream.CachedInfo().Config.Subjects, " ") != l.subject {
		return nil, jetstream.StreamState{}, errLostLog
	}
	info := stream.CachedInfo()
	if info.Config.Replicas > 1 && (info.Cluster == nil || info.Cluster.Leader == "") {
		return nil, jetstream.StreamState{}, unreachable(errors.New("its stream has no leader"))
	}
	return stream, info.State, nil
}
