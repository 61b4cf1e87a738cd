// Package models keeps each pool's learners in memory, and their checkpoints in the state.
//
// Each pool learns in a goroutine of its own, after the commit. So a pool with heavy arithmetic
// delays only its own acknowledgements.
package models

import (
	"context"
	"encoding/binary"
	"fmt"
	"sync"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// Key names the model of one of a pool's branches.
type Key struct {
	Embedder    string
	Fingerprint uint64
}

func keyOf(list *record.PriceList) Key { return Key{list.Embedder, list.Fingerprint} }

// Cache is safe for concurrent use, and its zero value is empty.
type Cache struct {
	mu      sync.RWMutex
	workers map[string]*worker // by pool
}

func (c *Cache) find(poolName string) *worker {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.workers[poolName]
}

// Model returns nil if the branch has had no sample.
func (c *Cache) Model(poolName string, key Key) *mech.Model {
	if w := c.find(poolName); w != nil {
		return w.model(key)
	}
	return nil
}

// Learn queues committed samples, and returns at once.
func (c *Cache) Learn(samples []machine.Sample) {
	byPool := map[string][]machine.Sample{}
	for _, s := range samples {
		byPool[s.List.Pool] = append(byPool[s.List.Pool], s)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for name, own := range byPool {
		record.EnsureEntry(&c.workers, name).enqueue(own)
	}
}

// Wait returns once the pool's models include all samples queued so far, or the context ends.
func (c *Cache) Wait(ctx context.Context, poolName string) {
	if w := c.find(poolName); w != nil {
		w.wait(ctx)
	}
}

// Load replaces all models with the stored ones: their checkpoints, and the samples since.
// If the transaction fails nothing changes, since a checkpoint of half a model would lose the rest.
func (c *Cache) Load(tx *state.Tx) {
	var workers map[string]*worker
	reader := decision.NewReader(tx)
	tx.Scan(state.Models, nil, func(key, value []byte) bool {
		stored := record.Decode[record.Checkpoint](tx, value)
		list := reader.PriceList(stored.PriceList)
		if err := record.EnsureEntry(&workers, list.Pool).learners.get(list).UnmarshalBinary(stored.Learner); err != nil {
			tx.Fail(fmt.Errorf("model %q: %w", key, err))
		}
		return tx.Err() == nil
	})
	tx.Scan(state.Lessons, nil, func(key, value []byte) bool {
		s := machine.Sample{Sample: record.Decode[record.Sample](tx, value), Number: binary.BigEndian.Uint64(key)}
		if s.List = reader.PriceList(s.PriceList); tx.Err() == nil {
			record.EnsureEntry(&workers, s.List.Pool).learners.learn(s)
		}
		return tx.Err() == nil
	})
	if tx.Err() != nil {
		return
	}
	for _, w := range workers {
		w.publish()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.workers = workers
}
