package router

import (
	"crypto/sha256"
	"encoding/hex"
	"io"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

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
func (p Place) Follows(entry []byte) bool { return p.lastEntry == 0 || p.lastEntry == hash64(entry) }

// Place returns where the stored state stands.
func (r *Router) Place() (place Place, err error) {
	err = r.store.View(func(tx *state.Tx) error {
		encoded, found := tx.Get(state.Meta, progressKey)
		if !found {
			return nil
		}
		history := sha256.New()
		history.Write(encoded)
		tx.Scan(state.Pools, nil, func(_, pool []byte) bool {
			history.Write(pool)
			return true
		})
		progress := decode[record.Progress](tx, encoded)
		place = Place{
			Log: progress.Log, Position: progress.Position, History: hex.EncodeToString(history.Sum(nil)[:16]),
			Waiting: progress.Waiting, lastEntry: progress.LastEntry,
		}
		return nil
	})
	return place, err
}

// Restore replaces a replica's state with another's [Router.Backup], while routing goes on.
// Decisions that are not yet stored are kept. If the backup is bad, nothing changes.
func (r *Router) Restore(backup io.Reader) error {
	r.applying.Lock()
	defer r.applying.Unlock()
	if err := r.store.Replace(backup); err != nil {
		return err
	}
	r.mirror.progress = &record.Progress{} // if loading fails, the next commit tries again
	return r.store.View(r.load)
}
