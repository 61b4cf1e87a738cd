package state

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// Keys in Meta. Both values are format versions, in decimal.
var (
	formatKey       = []byte("format")
	migratedFromKey = []byte("migrated-from")
)

// copySuffix names the copy of a file that is kept beside it during a migration.
const copySuffix = ".before-migration"

// Migrate brings a file of an older format up to [FormatVersion]. It writes a copy of the file beside
// it, runs fn and raises the format in one transaction, and then removes the copy. After a failure or
// a crash the file is whole, in one format or the other, and Migrate can be called again.
// On a current file, fn is not called. Nothing else may write until Migrate returns.
func (s *Store) Migrate(fn func(tx *Tx) error) error {
	if s.path == "" {
		return nil
	}
	path, err := filepath.EvalSymlinks(s.path)
	if err != nil {
		return err
	}
	var format, migratedFrom int
	if err := s.View(func(tx *Tx) error {
		format, migratedFrom = getNumber(tx, formatKey), getNumber(tx, migratedFromKey)
		return nil
	}); err != nil {
		return err
	}
	copyPath := path + copySuffix
	if format == FormatVersion {
		if migratedFrom > 0 { // beside any other file, a copy may be all that is left of an earlier state
			_ = os.Remove(copyPath) // left by a crash just after the commit
		}
		return nil
	}

	slog.Info("migrating the state file", "path", s.path, "from", format, "to", FormatVersion)
	if err = s.copyTo(copyPath); err == nil {
		err = s.Update(func(tx *Tx) error { return raiseFormat(tx, fn) })
	}
	if err != nil {
		return fmt.Errorf("state file %s was not migrated, and still has format %d: %w", s.path, format, explainFullDisk(err, path))
	}
	_ = os.Remove(copyPath) // if this fails, the next start tries again
	return nil
}

// raiseFormat runs fn and records the current format, unless the file has that already.
func raiseFormat(tx *Tx, fn func(*Tx) error) error {
	format := getNumber(tx, formatKey)
	if format == FormatVersion {
		return nil
	}
	if err := fn(tx); err != nil {
		return err
	}
	putNumber(tx, migratedFromKey, format)
	putNumber(tx, formatKey, FormatVersion)
	return nil
}

// copyTo writes a synced backup. Whatever bears that name is complete.
func (s *Store) copyTo(path string) error {
	// An earlier attempt's copy only takes up room, since Open has just verified the file itself.
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	partial := path + ".partial"
	defer os.Remove(partial)
	f, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if err := errors.Join(s.Backup(f), f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(partial, path); err != nil {
		return err
	}
	syncDir(path)
	return nil
}

// explainFullDisk matches by text, because bbolt does not wrap all of the system's errors.
func explainFullDisk(err error, path string) error {
	for _, full := range []error{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG} {
		if strings.Contains(err.Error(), full.Error()) {
			return fmt.Errorf("the disk is full (%w): make room in %s for a copy of the file and a little more, and start again", err, filepath.Dir(path))
		}
	}
	return err
}

// getNumber returns 0 for a key that Meta lacks.
func getNumber(tx *Tx, key []byte) int {
	value, _ := tx.Get(Meta, key)
	number, _ := strconv.Atoi(string(value))
	return number
}

func putNumber(tx *Tx, key []byte, number int) { tx.Put(Meta, key, []byte(strconv.Itoa(number))) }
