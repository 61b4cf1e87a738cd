package state

import (
	"errors"
	"io"
	"os"
	"path/filepath"
)

// Replace puts a backup in place of the state, once all of it is on disk and verified. A crash
// leaves one or the other. Reads may go on meanwhile; an Update would be lost with the old file.
func (s *Store) Replace(backup io.Reader) error { return s.ReplaceMigrating(backup, nil) }

// ReplaceMigrating is Replace, but first brings a backup of an older format up to date with fn, as
// [Store.Migrate] does. If that fails, the state stays as it was. A nil fn leaves the format alone.
func (s *Store) ReplaceMigrating(backup io.Reader, fn func(*Tx) error) error {
	if s.path == "" {
		return errors.New("state in memory has no file to replace")
	}
	path, err := filepath.EvalSymlinks(s.path)
	if err != nil {
		return err
	}
	incoming := path + ".incoming"
	defer os.Remove(incoming)
	if err := writeSynced(incoming, backup); err != nil {
		return err
	}
	next, err := Open(incoming) // its lock and its map follow the file through the rename
	if err != nil {
		return err
	}
	if fn != nil {
		err = next.Update(func(tx *Tx) error { return raiseFormat(tx, fn) })
	}
	if err == nil {
		err = s.swap(next.backend, incoming, path)
	}
	if err != nil {
		return errors.Join(err, next.Close())
	}
	syncDir(path)
	return nil
}

func (s *Store) swap(next backend, from, to string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errors.New("the state is closed")
	}
	if err := os.Rename(from, to); err != nil {
		return err
	}
	go s.backend.close() // it waits for the readers of a file that is gone
	s.backend = next
	return nil
}

func writeSynced(path string, content io.Reader) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	n, err := io.Copy(f, content)
	if err == nil && n == 0 {
		err = errors.New("the backup is empty")
	}
	return errors.Join(err, f.Sync(), f.Close())
}
