package state

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// Tx is a transaction. Its first error is kept and fails it as a whole, so that callers need not
// check each step. Slices that it hands out are valid only until it ends.
type Tx struct {
	kv  keyValues
	err error
	// inBackend is true while kv's code runs. It tells a damaged file's panic from the caller's.
	inBackend bool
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
	tx.inBackend = true
	record := tx.kv.get(table, key)
	tx.inBackend = false
	if record == nil {
		return nil, false
	}
	value, err := checkedValue(table, key, record)
	tx.Fail(err)
	return value, err == nil
}

// Put stores a record. The key must not change before the transaction ends.
func (tx *Tx) Put(table Table, key, value []byte) {
	tx.inBackend = true
	tx.Fail(tx.kv.put(table, key, withChecksum(key, value)))
	tx.inBackend = false
}

// Delete removes a record, if there is one.
func (tx *Tx) Delete(table Table, key []byte) {
	tx.inBackend = true
	tx.Fail(tx.kv.delete(table, key))
	tx.inBackend = false
}

// Scan visits records in order of key, from the given one on, until visit returns false.
// The table must not change meanwhile.
func (tx *Tx) Scan(table Table, from []byte, visit func(key, value []byte) bool) {
	tx.inBackend = true
	tx.kv.ascend(table, from, tx.checking(table, visit))
	tx.inBackend = false
}

// ScanBackward is Scan from the last record to the first.
func (tx *Tx) ScanBackward(table Table, visit func(key, value []byte) bool) {
	tx.descend(table, nil, visit)
}

// ScanBefore is ScanBackward from the last record whose key is below the given one.
func (tx *Tx) ScanBefore(table Table, key []byte, visit func(key, value []byte) bool) {
	if len(key) > 0 {
		tx.descend(table, key, visit)
	}
}

func (tx *Tx) descend(table Table, below []byte, visit func(key, value []byte) bool) {
	tx.inBackend = true
	tx.kv.descend(table, below, tx.checking(table, visit))
	tx.inBackend = false
}

// checking wraps visit so that it sees only values whose checksums hold.
func (tx *Tx) checking(table Table, visit func(key, value []byte) bool) func(key, record []byte) bool {
	return func(key, record []byte) bool {
		value, err := checkedValue(table, key, record)
		tx.Fail(err)
		tx.inBackend = false
		more := err == nil && visit(key, value)
		tx.inBackend = true
		return more
	}
}

var errChecksum = errors.New("fails its checksum")

// withChecksum returns a record as it is stored: the value, then a CRC-32C of key and value.
func withChecksum(key, value []byte) []byte {
	record := append(make([]byte, 0, len(value)+crc32.Size), value...)
	return binary.BigEndian.AppendUint32(record, checksum(key, value))
}

func checkedValue(table Table, key, record []byte) ([]byte, error) {
	end := len(record) - crc32.Size
	if end < 0 || binary.BigEndian.Uint32(record[end:]) != checksum(key, record[:end]) {
		return nil, fmt.Errorf("record %.32x in table %.32q %w", key, table, errChecksum)
	}
	return record[:end], nil
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, value)
}
