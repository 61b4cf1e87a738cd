// Package poolstate is the runtime state that Route reads: for each pool, what is stored, plus what
// this run has decided since. It joins the controls, each of which owns its state and its lock.
// No lock here is held for arithmetic or I/O.
package poolstate

import (
	"sync"
	"sync/atomic"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/models"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/session"
	"github.com/routerd/routerd/pkg/state"
)

// Table holds the state of every pool. It is safe for concurrent use.
type Table struct {
	models   *models.Cache
	sessions session.Table
	secret   atomic.Pointer[[]byte]
	pools    sync.Map // name → *State
}

// NewTable returns an empty table, which Load fills.
func NewTable(cache *models.Cache) *Table { return &Table{models: cache} }

// Pool returns a pool's state, which lasts through reloads.
func (t *Table) Pool(name string) *State {
	s, found := t.pools.Load(name)
	if !found {
		s, _ = t.pools.LoadOrStore(name, &State{table: t})
	}
	return s.(*State)
}

// Secret returns random bytes that outlast a restart, and that replicas share.
func (t *Table) Secret() []byte { return *t.secret.Load() }

// Load makes the table match the stored state. If the transaction fails, nothing changes.
func (t *Table) Load(tx *state.Tx, progress *record.Progress) {
	pools := map[string]*record.Pool{}
	tx.Scan(state.Pools, nil, func(name, value []byte) bool {
		pools[string(name)] = record.Decode[record.Pool](tx, value)
		return true
	})
	if tx.Err() != nil {
		return
	}
	t.secret.Store(new(progress.Secret))
	for name, stored := range pools {
		t.Pool(name).update(stored, nil)
	}
	t.recallConversations(tx)
}

// Update follows a commit. Own lists this run's decisions that are no longer pending.
func (t *Table) Update(settings *pool.Settings, changes *machine.Changes, own []decision.Decision) {
	t.secret.Store(new(changes.Progress.Secret))
	byPool := map[string][]decision.Decision{}
	for name := range changes.Pools {
		byPool[name] = nil
	}
	for _, d := range own {
		byPool[d.List.Pool] = append(byPool[d.List.Pool], d)
	}
	for name, included := range byPool {
		t.Pool(name).update(changes.Pools[name], included)
	}
	t.followConversations(changes, own)
	t.followCalls(settings, changes, own)
}
