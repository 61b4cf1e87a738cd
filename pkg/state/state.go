// Package state keeps the router's records in a bbolt file: checksummed, in ordered tables, under
// a format version. What the records mean is the router's business.
package state

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"runtime/debug"
	"sync"
)

// FormatVersion is the version of the files that this release writes. An older file opens too, and
// keeps its version until [Store.Migrate].
const FormatVersion = 2

// ErrPanic is wrapped by the error of a transaction whose function panicked. The transaction is
// rolled back, and the stack is logged. A panic that a damaged file causes is a different error.
var ErrPanic = errors.New("panic in a transaction")

// Table is an ordered set of records. One that a file lacks reads as empty, and its first write
// creates it, so a new table needs only a name.
type Table string

// The tables of a state file.
const (
	Meta      Table = "meta"      // the format version, and progress
	Rosters   Table = "rosters"   // providers and prices, as decisions saw them
	Pools     Table = "pools"     // counters, bids and budgets
	Models    Table = "models"    // checkpoints of the per-stage Gram matrices
	Lessons   Table = "lessons"   // what was learned since those checkpoints
	Decisions Table = "decisions" // oldest first
	Waiting   Table = "waiting"   // feedback that overtook its decision in a cluster
	Ledger    Table = "ledger"    // totals by hour, pool and provider
)

// requiredTables are those of format 1, which every file has.
var requiredTables = []Table{Meta, Rosters, Pools, Models, Lessons, Decisions, Waiting, Ledger}

// Store is an open state. It allows one writer and many readers at a time.
type Store struct {
	path string // empty in memory

	mu      sync.Mutex // held only to read or swap the fields below
	backend backend
	closed  bool
}

func (s *Store) current() backend {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.backend
}

type backend interface {
	transact(writable bool, fn func(keyValues) error) error
	backup(io.Writer) error
	close() error
}

type keyValues interface {
	get(table Table, key []byte) []byte
	put(table Table, key, value []byte) error
	delete(table Table, key []byte) error
	// ascend starts at the first key from `from` on.
	ascend(table Table, from []byte, visit func(key, value []byte) bool)
	// descend starts at the last key below `below`, or at the last of all if that is nil.
	descend(table Table, below []byte, visit func(key, value []byte) bool)
}

// Update runs fn and makes its changes durable, all or none.
func (s *Store) Update(fn func(*Tx) error) error { return s.transact(true, fn) }

// View runs fn on a consistent snapshot.
func (s *Store) View(fn func(*Tx) error) error { return s.transact(false, fn) }

func (s *Store) transact(writable bool, fn func(*Tx) error) error {
	return catchFaults(func() error {
		return s.current().transact(writable, func(kv keyValues) error {
			tx := &Tx{kv: kv}
			tx.run(fn)
			return tx.err
		})
	})
}

// run calls fn, and fails the transaction with its error or its panic.
func (tx *Tx) run(fn func(*Tx) error) {
	defer func() {
		cause := recover()
		if cause == nil {
			return
		}
		slog.Error("a transaction panicked", "panic", cause, "stack", string(debug.Stack()))
		if _, fault := cause.(interface{ Addr() uintptr }); fault || tx.inBackend {
			tx.Fail(fmt.Errorf("the state file is damaged: %v", cause))
		} else {
			tx.Fail(fmt.Errorf("%w: %v", ErrPanic, cause))
		}
	}()
	tx.Fail(fn(tx))
}

// catchFaults turns the panics and memory faults that a damaged file causes in bbolt into errors.
func catchFaults(fn func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return fn()
}

// Backup writes a consistent copy of the file, while reads and writes go on.
func (s *Store) Backup(w io.Writer) error {
	return catchFaults(func() error { return s.current().backup(w) })
}

// Close waits for open transactions and releases the file.
func (s *Store) Close() error {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	return s.current().close()
}
