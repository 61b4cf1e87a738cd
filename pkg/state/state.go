// Package state keeps the router's records in a bbolt file: checksummed, in ordered tables, under
// a format version. What the records mean is the router's business.
package state

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"runtime/debug"
	"sync"
)

// FormatVersion is the version of the files that this release writes.
const FormatVersion = 1

// Table is an ordered set of records.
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

var tables = []Table{Meta, Rosters, Pools, Models, Lessons, Decisions, Waiting, Ledger}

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
	// scan starts at the first key from `from` on, or if backward at the last key.
	scan(table Table, from []byte, backward bool, visit func(key, value []byte) bool)
}

// Update runs fn and makes its changes durable, all or none.
func (s *Store) Update(fn func(*Tx) error) error { return s.transact(true, fn) }

// View runs fn on a consistent snapshot.
func (s *Store) View(fn func(*Tx) error) error { return s.transact(false, fn) }

func (s *Store) transact(writable bool, fn func(*Tx) error) error {
	return guarded(func() error {
		return s.current().transact(writable, func(kv keyValues) error {
			tx := &Tx{kv: kv}
			err := fn(tx)
			if tx.err != nil {
				return tx.err
			}
			return err
		})
	})
}

// guarded turns the panics and memory faults that a damaged file causes in bbolt into errors.
func guarded(fn func() error) (err error) {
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
	return guarded(func() error { return s.current().backup(w) })
}

// Close waits for open transactions and releases the file.
func (s *Store) Close() error {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	return s.current().close()
}

// Tx is a transaction. Its first error is kept and fails it as a whole, so that callers need not
// check each step. Slices that it hands out are valid only until it ends.
type Tx struct {
	kv  keyValues
	err error
}

// Fail fails the transaction, if err is not nil.
func (tx *Tx) Fail(err error) {
	if tx.err == nil {
		tx.err = err
	}
}

// Err returns the error that has failed the transaction, if any.
func (tx *Tx) Err() error { return tx.err }

// Get returns a record, and whether there is one.
func (tx *Tx) Get(table Table, key []byte) ([]byte, bool) {
	sealed := tx.kv.get(table, key)
	if sealed == nil {
		return nil, false
	}
	return tx.unseal(table, key, sealed)
}

// Put stores a record. The key must not change before the transaction ends.
func (tx *Tx) Put(table Table, key, value []byte) {
	sealed := append(make([]byte, 0, len(value)+crc32.Size), value...)
	tx.Fail(tx.kv.put(table, key, binary.BigEndian.AppendUint32(sealed, checksum(key, value))))
}

// Delete removes a record, if there is one.
func (tx *Tx) Delete(table Table, key []byte) { tx.Fail(tx.kv.delete(table, key)) }

// Scan visits records in order of key, from the given one on, until visit returns false.
// The table must not change meanwhile.
func (tx *Tx) Scan(table Table, from []byte, visit func(key, value []byte) bool) {
	tx.kv.scan(table, from, false, tx.unsealing(table, visit))
}

// ScanBackward is Scan from the last record to the first.
func (tx *Tx) ScanBackward(table Table, visit func(key, value []byte) bool) {
	tx.kv.scan(table, nil, true, tx.unsealing(table, visit))
}

func (tx *Tx) unsealing(table Table, visit func(key, value []byte) bool) func(key, sealed []byte) bool {
	return func(key, sealed []byte) bool {
		value, ok := tx.unseal(table, key, sealed)
		return ok && visit(key, value)
	}
}

var errChecksum = errors.New("fails its checksum")

func (tx *Tx) unseal(table Table, key, sealed []byte) ([]byte, bool) {
	value, err := unseal(table, key, sealed)
	tx.Fail(err)
	return value, err == nil
}

func unseal(table Table, key, sealed []byte) ([]byte, error) {
	end := len(sealed) - crc32.Size
	if end < 0 || binary.BigEndian.Uint32(sealed[end:]) != checksum(key, sealed[:end]) {
		return nil, fmt.Errorf("record %.32x in table %.32q %w", key, table, errChecksum)
	}
	return sealed[:end], nil
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, value)
}
