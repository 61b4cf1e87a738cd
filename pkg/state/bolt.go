package state

import (
	"bytes"
	"io"

	bolt "go.etcd.io/bbolt"
)

type boltFile struct{ db *bolt.DB }

func (f boltFile) transact(writable bool, fn func(keyValues) error) error {
	run := f.db.View
	if writable {
		run = f.db.Update
	}
	return run(func(tx *bolt.Tx) error { return fn(boltTx{tx}) })
}

func (f boltFile) backup(w io.Writer) error {
	return f.db.View(func(tx *bolt.Tx) error {
		_, err := tx.WriteTo(w)
		return err
	})
}

func (f boltFile) close() error { return f.db.Close() }

type boltTx struct{ tx *bolt.Tx }

func (t boltTx) bucket(table Table) *bolt.Bucket { return t.tx.Bucket([]byte(table)) }

func (t boltTx) get(table Table, key []byte) []byte {
	if bucket := t.bucket(table); bucket != nil {
		return bucket.Get(key)
	}
	return nil
}

func (t boltTx) put(table Table, key, value []byte) (err error) {
	bucket := t.bucket(table)
	if bucket == nil {
		if bucket, err = t.create(table); err != nil {
			return err
		}
	}
	bucket.FillPercent = 0.9 // the large tables only grow at the end; the rest is room for feedback
	return bucket.Put(key, value)
}

// tablePrefix starts the keys in Meta that list the tables beyond the required ones. A table's name
// has no checksum, so without the list a damaged name would pass for an empty table.
const tablePrefix = "table/"

func (t boltTx) create(table Table) (*bolt.Bucket, error) {
	bucket, err := t.tx.CreateBucket([]byte(table))
	if err != nil {
		return nil, err
	}
	key := []byte(tablePrefix + table)
	return bucket, t.put(Meta, key, withChecksum(key, nil))
}

func (t boltTx) delete(table Table, key []byte) error {
	if bucket := t.bucket(table); bucket != nil {
		return bucket.Delete(key)
	}
	return nil
}

func (t boltTx) ascend(table Table, from []byte, visit func(key, value []byte) bool) {
	bucket := t.bucket(table)
	if bucket == nil {
		return
	}
	cursor := bucket.Cursor()
	for key, value := cursor.Seek(from); key != nil && visit(key, value); {
		key, value = cursor.Next()
	}
}

func (t boltTx) descend(table Table, below []byte, visit func(key, value []byte) bool) {
	bucket := t.bucket(table)
	if bucket == nil {
		return
	}
	cursor := bucket.Cursor()
	first, _ := cursor.First()
	var key, value []byte
	if below != nil {
		key, _ = cursor.Seek(below)
	}
	if bytes.Equal(key, first) {
		return // the table is empty, or has nothing below
	}
	if key == nil {
		key, value = cursor.Last()
	} else {
		key, value = cursor.Prev()
	}
	// Prev also gives nil on a page that this transaction has emptied, so only the first key marks the end.
	for key == nil || visit(key, value) && !bytes.Equal(key, first) {
		key, value = cursor.Prev()
	}
}
