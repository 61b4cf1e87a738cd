package models

import (
	"cmp"
	"fmt"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// checkpointSamples bounds the samples of a pool that a restart learns again. Between checkpoints a
// commit writes only its samples, which are a thousandth of the size of the matrices that they change.
const checkpointSamples = 4096

// checkpoint is a pool's encoded learners, to be stored in place of the samples that they include.
type checkpoint struct {
	records map[string]*record.Checkpoint // by key in the table state.Models; nil removes one
	samples []uint64
	err     error
}

func (k Key) stored(poolName string) string {
	return fmt.Sprintf("%s\x00%s\x00%x", poolName, k.Embedder, k.Fingerprint)
}

func (ls *learners) checkpoint(poolName string) *checkpoint {
	c := &checkpoint{records: map[string]*record.Checkpoint{}, samples: ls.journal}
	for _, key := range ls.forgotten {
		c.records[key.stored(poolName)] = nil
	}
	for key, l := range ls.byKey {
		if l.unsaved {
			encoded, err := l.MarshalBinary()
			c.records[key.stored(poolName)], c.err = &record.Checkpoint{PriceList: l.priceList, Learner: encoded}, cmp.Or(c.err, err)
			l.unsaved = false
		}
	}
	ls.journal, ls.forgotten = nil, nil
	return c
}

func (c *checkpoint) write(tx *state.Tx) {
	tx.Fail(c.err)
	for key, stored := range c.records {
		if stored == nil {
			tx.Delete(state.Models, []byte(key))
		} else {
			record.Put(tx, state.Models, []byte(key), stored)
		}
	}
	for _, number := range c.samples {
		tx.Delete(state.Lessons, record.NumberKey(number))
	}
}

// WriteCheckpoints writes those that are ready. Call the result once the transaction has committed.
func (c *Cache) WriteCheckpoints(tx *state.Tx) (committed func()) {
	var written []*worker
	c.mu.RLock()
	defer c.mu.RUnlock()
	for _, w := range c.workers {
		w.mu.Lock()
		ready := w.checkpoint
		w.mu.Unlock()
		if ready != nil {
			ready.write(tx)
			written = append(written, w)
		}
	}
	return func() {
		for _, w := range written {
			w.mu.Lock()
			w.checkpoint = nil
			w.mu.Unlock()
		}
	}
}

// Migrate rewrites the checkpoints of format 1, which were in encoding/gob, as protobuf records.
func Migrate(tx *state.Tx) {
	c := checkpoint{records: map[string]*record.Checkpoint{}}
	tx.Scan(state.Models, nil, func(key, value []byte) bool {
		stored := record.Decode[record.Checkpoint](tx, value)
		var l mech.Learner
		err := l.UnmarshalBinary(stored.Learner)
		if err == nil {
			stored.Learner, err = l.MarshalBinary()
		}
		if err != nil {
			tx.Fail(fmt.Errorf("model %q: %w", key, err))
		}
		c.records[string(key)] = stored
		return err == nil
	})
	c.write(tx)
}
