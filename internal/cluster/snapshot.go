package cluster

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/nats-io/nats.go/jetstream"
)

// keptSnapshots is 2 so that the log reaches back a whole interval before the newest: a short
// absence needs no restore, and a restore that is under way finds its tail.
const keptSnapshots = 2

// snapshotCheckInterval is short so that a half-full log is noticed before it is full.
const snapshotCheckInterval = 2 * time.Second

// snapshot is a gzipped state file named LOG/POSITION/RUN. The state in it may be a little past that
// position. A seed counts as position 0, since only the log's first message can vouch for it.
type snapshot struct {
	*jetstream.ObjectInfo
	position uint64
}

// list returns this log's snapshots, newest first.
func (l *sharedLog) list(ctx context.Context) ([]snapshot, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	objects, err := l.snapshots.List(ctx)
	if err != nil && !errors.Is(err, jetstream.ErrNoObjectsFound) {
		return nil, unreachable(err)
	}
	var snapshots []snapshot
	for _, object := range objects {
		if parts := strings.Split(object.Name, "/"); len(parts) == 3 && parts[0] == l.id {
			position, _ := strconv.ParseUint(parts[1], 10, 64)
			snapshots = append(snapshots, snapshot{object, position})
		}
	}
	slices.SortFunc(snapshots, func(a, b snapshot) int {
		return cmp.Or(cmp.Compare(b.position, a.position), cmp.Compare(b.Name, a.Name))
	})
	return snapshots, nil
}

// keepSnapshots runs on every replica, and acts on one. If two act at once, only work is wasted.
func (r *Replica) keepSnapshots(ctx context.Context) {
	for pause(ctx, min(r.config.snapshotInterval(), snapshotCheckInterval)) {
		if log, err := r.link.following(); err == nil && r.peers.comesFirst(r.run) {
			if err := r.snapshotIfDue(ctx, log); err != nil && ctx.Err() == nil {
				r.link.warn("cannot take a snapshot, so the cluster's log is not trimmed", err)
			}
		}
	}
}

func (r *Replica) snapshotIfDue(ctx context.Context, log *sharedLog) error {
	stream, state, err := log.inspect(ctx)
	if err != nil {
		return err
	}
	snapshots, err := log.list(ctx)
	if err != nil {
		return err
	}
	place, err := r.Router.Place()
	if err != nil {
		return err
	}
	info := stream.CachedInfo()
	covered, taken := uint64(0), info.Created
	if len(snapshots) > 0 {
		covered, taken = snapshots[0].position, snapshots[0].ModTime
	}
	// A full log refuses feedback, so one that is half full is trimmed at once, and as far as can be.
	halfFull := info.Config.MaxBytes > 0 && state.Bytes > uint64(info.Config.MaxBytes)/2
	// Someone else's purge can leave a new replica with no way in.
	due := info.TimeStamp.Sub(taken) >= r.config.snapshotInterval() || state.FirstSeq > covered+1 || halfFull
	if due && place.Log == log.id && place.Position > covered {
		if err := r.upload(ctx, log, fmt.Sprintf("%s/%d/%s", log.id, place.Position, r.run)); err != nil {
			return err
		}
		r.logger.Info("took a snapshot for the cluster", "position", place.Position)
	} else if !halfFull {
		return nil
	}
	if halfFull {
		return log.trim(ctx, stream, 1)
	}
	return log.trim(ctx, stream, keptSnapshots)
}

// trim removes the entries that all of the newest few snapshots include, and then the snapshots
// that are no longer kept.
func (l *sharedLog) trim(ctx context.Context, stream jetstream.Stream, newest int) error {
	snapshots, err := l.list(ctx)
	if err != nil || len(snapshots) < newest || snapshots[newest-1].position == 0 {
		return err
	}
	// The subject keeps this from touching a stream that has since been created anew.
	before := snapshots[newest-1].position
	if err := stream.Purge(ctx, jetstream.WithPurgeSubject(l.subject), jetstream.WithPurgeSequence(before)); err != nil {
		return err
	}
	bucket, err := l.js.Stream(ctx, l.bucketStream())
	if err != nil {
		return err
	}
	for _, old := range snapshots[min(keptSnapshots, len(snapshots)):] {
		if err := l.snapshots.Delete(ctx, old.Name); err != nil && !errors.Is(err, jetstream.ErrObjectNotFound) {
			return err
		}
		// Names are never reused, so the markers that Delete leaves would pile up.
		marker := fmt.Sprintf("$O.%s.M.%s", l.bucket(), base64.URLEncoding.EncodeToString([]byte(old.Name)))
		if err := bucket.Purge(ctx, jetstream.WithPurgeSubject(marker)); err != nil {
			return err
		}
	}
	return nil
}

func (r *Replica) upload(ctx context.Context, log *sharedLog, name string) error {
	reader, writer := io.Pipe()
	defer reader.Close()
	go func() {
		zipped, _ := gzip.NewWriterLevel(writer, gzip.BestSpeed) // fails only for an unknown level
		writer.CloseWithError(errors.Join(r.Router.Backup(zipped), zipped.Close()))
	}()
	if _, err := log.snapshots.Put(ctx, jetstream.ObjectMeta{Name: name}, reader); err != nil {
		return fmt.Errorf("storing a snapshot: %w", err)
	}
	return nil
}

// restore replaces the state with a snapshot.
func (r *Replica) restore(ctx context.Context, log *sharedLog, name string) error {
	const slowestBytesPerSecond = 1 << 20
	r.link.fail(errCatchingUp)
	info, err := log.snapshots.GetInfo(ctx, name)
	if err != nil {
		return fmt.Errorf("finding a snapshot: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second+time.Duration(info.Size/slowestBytesPerSecond)*time.Second)
	defer cancel()
	// A stalled read of an object heeds only its deadline, so it is left to a goroutine.
	reader, writer := io.Pipe()
	context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		object, err := log.snapshots.Get(ctx, name)
		if err == nil {
			defer object.Close()
			_, err = io.Copy(writer, object)
		}
		writer.CloseWithError(err)
	}()
	unzipped, err := gzip.NewReader(reader)
	if err == nil {
		err = r.Router.Restore(unzipped)
	}
	if err != nil {
		return fmt.Errorf("restoring a snapshot: %w", err)
	}
	r.logger.Info("restored a snapshot of the cluster", "bytes", info.Size)
	return nil
}
