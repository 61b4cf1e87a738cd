package router

import (
	"context"
	"io"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/report"
	"github.com/routerd/routerd/pkg/state"
)

// Log puts the changes of several replicas in one order. Its owner passes every entry, this
// replica's too, to [Router.Commit] or [Router.Apply].
type Log interface {
	// Name is the same on all replicas, and cannot be guessed: it is the key to their decision ids.
	// It is empty until it is known, and does not block.
	Name() string
	// Err returns why nothing can be appended and applied now, or nil. It does not block.
	Err() error
	// Append returns once the log holds the entry, which has at most 257 KiB. It may append it
	// more than once, and after an error it may have appended it all the same.
	Append(ctx context.Context, entry []byte) error
}

// Commit commits consecutive entries of a log, together with the log's name and the position of the
// last entry. Without entries it records that the state, as it is, stands at that position.
// Each pool learns from them in its own time, so a slow one holds up no other.
func (r *Router) Commit(log string, position uint64, entries ...[]byte) error {
	return r.writer.Follow(log, position, entries)
}

// Apply is Commit, and then waits until every pool has learned from the entries.
func (r *Router) Apply(log string, position uint64, entries ...[]byte) error {
	err := r.Commit(log, position, entries...)
	for name := range r.settings.Load().Pools {
		r.models.Wait(context.Background(), name)
	}
	return err
}

// Restore replaces a replica's state with another's [Router.Backup], while routing goes on.
// Decisions that are not yet stored are kept. If the backup is bad, nothing changes.
func (r *Router) Restore(backup io.Reader) error { return r.writer.Restore(backup) }

// Terms returns the settings that replicas should agree on: by the path of their key, as text.
func (r *Router) Terms() map[string]string { return r.settings.Load().Describe() }

// Place is where a state stands in a cluster's log.
type Place struct {
	// Log is empty unless the state's latest change came from a log.
	Log      string
	Position uint64
	// History is the same for a state and its unchanged copies. It is empty for a blank state.
	History string
	// Waiting counts the feedback that is kept until its decision arrives.
	Waiting int64

	lastEntry uint64
}

// Follows reports whether entry can be the one that the state applied at its position.
func (p Place) Follows(entry []byte) bool {
	return p.lastEntry == 0 || p.lastEntry == record.Hash(entry)
}

// Place returns where the stored state stands.
func (r *Router) Place() (place Place, err error) {
	err = r.store.View(func(tx *state.Tx) error {
		progress := record.GetProgress(tx)
		place = Place{Log: progress.Log, Position: progress.Position, History: report.Identity(tx), Waiting: progress.Waiting, lastEntry: progress.LastEntry}
		return nil
	})
	return place, err
}
