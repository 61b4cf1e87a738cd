package state

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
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

// Open opens the state file at path, or creates it. A file that is damaged, foreign or from a
// newer release is refused, and left as it was.
func Open(path string) (*Store, error) {
	db, err := open(path)
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, fmt.Errorf("state file %s is in use by another routerd: stop that one, or give this one a file of its own", path)
	case err != nil:
		return nil, fmt.Errorf("state file %s: %w", path, err)
	}
	return &Store{path: path, backend: boltFile{db}}, nil
}

func open(path string) (*bolt.DB, error) {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file: name a file, such as routerd.db in a directory that routerd may write to")
	}
	fresh := errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0
	if !fresh {
		if err := verify(path); err != nil {
			return nil, err
		}
	}
	db, err := bolt.Open(path, 0o600, &bolt.Options{Timeout: lockTimeout, InitialMmapSize: mappedBytes, FreelistType: bolt.FreelistMapType})
	if err != nil {
		if failed, ok := errors.AsType[*fs.PathError](err); fresh && ok && failed.Op == "write" {
			_ = os.Truncate(path, 0) // the next start would take half a new file for a damaged one
		}
		return nil, err
	}
	db.AllocSize = growthBytes
	if err := initialize(db); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	if fresh {
		syncDir(path)
	}
	return db, nil
}

// initialize writes only to a new file, so that an old one opens on a full disk too.
func initialize(db *bolt.DB) error {
	blank := false
	if err := db.View(func(tx *bolt.Tx) error { blank = isBlank(tx); return nil }); err != nil || !blank {
		return err
	}
	return db.Update(func(raw *bolt.Tx) error {
		for _, table := range requiredTables {
			if _, err := raw.CreateBucket([]byte(table)); err != nil {
				return err
			}
		}
		tx := Tx{kv: boltTx{raw}}
		putNumber(&tx, formatKey, FormatVersion)
		return tx.err
	})
}

func isBlank(tx *bolt.Tx) bool {
	first, _ := tx.Cursor().First()
	return first == nil
}

// syncDir makes a file's name outlast a power cut, where the file system can.
func syncDir(path string) {
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
}
