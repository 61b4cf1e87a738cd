package state

import (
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

func (t boltTx) get(table Table, key []byte) []byte { return t.bucket(table).Get(key) }

func (t boltTx) put(table Table, key, value []byte) error {
	bucket := t.bucket(table)
	bucket.FillPercent = 0.9 // the large tables only grow at the end; the rest is room for feedback
	return bucket.Put(key, value)
}

func (t boltTx) delete(table Table, key []byte) error { return t.bucket(table).Delete(key) }

func (t boltTx) scan(table Table, from []byte, backward bool, visit func(key, value []byte) bool) {
	cursor := t.bucket(table).Cursor()
	key, value := cursor.Seek(from)
	step := cursor.Next
	if backward {
		key, value = cursor.Last()
		step = cursor.Prev
	}
	for key != nil && visit(key, value) {
		key, value = step()
	}
}
