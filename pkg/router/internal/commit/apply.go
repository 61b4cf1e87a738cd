package commit

import (
	"crypto/rand"
	"io"
	"sync"

	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/models"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// applier lets one transaction at a time change the store and then memory.
type applier struct {
	mu       sync.Mutex
	progress *record.Progress // of the commit that memory matches
}

// apply commits what work changes, and publishes the result to Route.
func (w *Writer) apply(work func(*machine.Transaction)) error {
	w.applier.mu.Lock()
	defer w.applier.mu.Unlock()
	var changes *machine.Changes
	var checkpointsCommitted func()
	err := w.parts.Store.Update(func(tx *state.Tx) error {
		// A commit that failed while syncing may have reached the file all the same.
		if record.GetProgress(tx).Commits != w.applier.progress.Commits {
			if err := w.load(tx); err != nil {
				return err
			}
		}
		checkpointsCommitted = w.parts.Models.WriteCheckpoints(tx)
		t := machine.Begin(tx, w.applier.progress, w.origin)
		work(t)
		changes = t.Finish()
		return nil
	})
	if err != nil {
		return err
	}
	checkpointsCommitted()
	w.applier.progress = changes.Progress
	w.parts.Models.Learn(changes.Samples)
	w.parts.Pools.Update(w.parts.Settings(), changes, w.queue.take(changes.OwnUpTo))
	return nil
}

// load makes memory match the state.
func (w *Writer) load(tx *state.Tx) error {
	progress := record.GetProgress(tx)
	if progress.Secret == nil {
		progress.Secret = []byte(rand.Text())
	}
	w.parts.Models.Load(tx)
	w.parts.Pools.Load(tx, progress)
	if newest := machine.NewestID(tx, progress); newest != nil {
		w.queue.startAfter(newest)
	}
	if tx.Err() == nil {
		w.applier.progress = progress
	}
	return tx.Err()
}

// migrate brings the records of format 1 up to date.
func migrate(tx *state.Tx) error {
	models.Migrate(tx)
	machine.Migrate(tx)
	return nil
}

// Restore replaces the state with a backup. Pending decisions are kept. If the backup is bad, nothing changes.
func (w *Writer) Restore(backup io.Reader) error {
	w.applier.mu.Lock()
	defer w.applier.mu.Unlock()
	if err := w.parts.Store.ReplaceMigrating(backup, migrate); err != nil {
		return err
	}
	w.applier.progress = &record.Progress{} // if loading fails, the next commit tries again
	return w.parts.Store.View(w.load)
}
