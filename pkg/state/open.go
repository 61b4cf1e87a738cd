package state

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

const (
	lockTimeout = 100 * time.Millisecond
	// mappedBytes is address space, not memory. Growing the map would make writes wait for a backup.
	mappedBytes = 8 << 30
	growthBytes = 4 << 20
)

var formatKey = []byte("format")

// advised is an error that already says what to do.
type advised struct{ error }

// Open opens the state file at path, or creates it. A file that is damaged, foreign or from a
// newer release is refused, and left as it was.
func Open(path string) (*Store, error) {
	store, err := open(path)
	var pathErr *fs.PathError
	switch {
	case err == nil:
		return store, nil
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, fmt.Errorf("state file %s is in use by another routerd: stop that one, or give this one a file of its own", path)
	case errors.As(err, &pathErr), errors.As(err, new(advised)):
		return nil, fmt.Errorf("state file %s: %w", path, err)
	default:
		return nil, fmt.Errorf("state file %s is damaged or is not routerd's (%w): restore a backup, or move it away to start afresh", path, err)
	}
}

func open(path string) (*Store, error) {
	if info, err := os.Stat(path); err == nil && info.Size() > 0 {
		if err := guarded(func() error { return verify(path, info.Size()) }); err != nil {
			return nil, err
		}
	}
	db, err := bolt.Open(path, 0o600, &bolt.Options{Timeout: lockTimeout, InitialMmapSize: mappedBytes, FreelistType: bolt.FreelistMapType})
	if err != nil {
		return nil, err
	}
	db.AllocSize = growthBytes
	if err := initialize(db); err != nil {
		return nil, advised{errors.Join(err, db.Close())}
	}
	return &Store{path: path, backend: boltFile{db}}, nil
}

// initialize writes only to a new file, so that an old one opens on a full disk too.
func initialize(db *bolt.DB) error {
	blank := false
	if err := db.View(func(tx *bolt.Tx) error { blank = isBlank(tx); return nil }); err != nil || !blank {
		return err
	}
	return db.Update(func(raw *bolt.Tx) error {
		for _, table := range tables {
			if _, err := raw.CreateBucket([]byte(table)); err != nil {
				return err
			}
		}
		tx := Tx{kv: boltTx{raw}}
		tx.Put(Meta, formatKey, []byte(strconv.Itoa(FormatVersion)))
		return tx.err
	})
}

func isBlank(tx *bolt.Tx) bool {
	first, _ := tx.Cursor().First()
	return first == nil
}

// verify reads the whole file without writing to it.
func verify(path string, size int64) error {
	db, err := bolt.Open(path, 0, &bolt.Options{Timeout: lockTimeout, ReadOnly: true})
	if err != nil {
		return err
	}
	defer db.Close()
	return db.View(func(raw *bolt.Tx) error {
		if raw.Size() > size {
			return fmt.Errorf("truncated to %d of %d bytes", size, raw.Size())
		}
		if isBlank(raw) {
			return nil
		}
		if err := verifyRecords(raw); err != nil {
			return err
		}
		var first error
		for err := range raw.Check() {
			if first == nil {
				first = err
			}
		}
		return first
	})
}

func verifyRecords(raw *bolt.Tx) error {
	if raw.Bucket([]byte(Meta)) == nil {
		return errors.New("it has no format version")
	}
	tx := Tx{kv: boltTx{raw}}
	text, _ := tx.Get(Meta, formatKey)
	version, err := strconv.Atoi(string(text))
	if err != nil {
		return errors.New("it has no format version")
	}
	if version > FormatVersion {
		return advised{fmt.Errorf("it has format %d, and this routerd reads up to %d: run the newer release, or restore an older backup", version, FormatVersion)}
	}
	for _, table := range tables {
		if raw.Bucket([]byte(table)) == nil {
			return fmt.Errorf("it has no table %q", table)
		}
		tx.Scan(table, nil, func(_, _ []byte) bool { return true })
	}
	return tx.err
}
