package state

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// verify reads all that is in use of a file, without writing to it.
func verify(path string) error {
	var version int
	err := catchFaults(func() (err error) {
		version, err = inspect(path)
		return err
	})
	var meta metaPageError
	switch {
	case version > FormatVersion:
		return fmt.Errorf("it has format %d, and this routerd reads up to %d: run the newer release, or restore an older backup", version, FormatVersion)
	case err == nil, errors.Is(err, bolterrors.ErrTimeout), errors.As(err, new(syscall.Errno)):
		return err // the system's refusal says nothing about the file
	case errors.As(err, &meta): // bbolt has opened the file, so the other meta page is sound
		return fmt.Errorf("it is damaged (%w): restore a backup; or go on from its other meta page, which may lack the last commit, "+
			"by keeping a copy of the file and running: %s", err, repairCommand(path, meta))
	default:
		return fmt.Errorf("it is damaged or is not routerd's (%w): restore a backup, or move it away to start afresh", err)
	}
}

// repairCommand returns a shell command that copies the sound meta page over the damaged one.
func repairCommand(path string, damaged metaPageError) string {
	quoted := "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	return fmt.Sprintf("dd if=%s of=%[1]s bs=%d skip=%d seek=%d count=1 conv=notrunc", quoted, damaged.pageSize, 1-damaged.page, damaged.page)
}

// inspect returns the file's format if it can be read, even where the rest does not fit this one.
func inspect(path string) (version int, err error) {
	var file *os.File
	db, err := bolt.Open(path, 0, &bolt.Options{ // holds off writers
		Timeout: lockTimeout, ReadOnly: true,
		OpenFile: func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
			file, err = os.OpenFile(name, flag, mode)
			return file, err
		},
	})
	if err != nil {
		return 0, err
	}
	defer db.Close()
	defer unlock(file)
	info, err := file.Stat()
	if err != nil {
		return 0, err
	}

	var badRecord error
	expected := slices.Clone(requiredTables)
	found, err := walk(file, info.Size(), db.Info().PageSize, func(table Table, key, record []byte) {
		value, err := checkedValue(table, key, record)
		if err != nil {
			badRecord = cmp.Or(badRecord, err)
		} else if table == Meta && bytes.Equal(key, formatKey) {
			version, _ = strconv.Atoi(string(value))
		} else if name, ok := bytes.CutPrefix(key, []byte(tablePrefix)); ok && table == Meta {
			expected = append(expected, Table(name))
		}
	})
	if err != nil || len(found) == 0 { // without tables, its first start was cut short
		return version, err
	}
	for _, table := range expected {
		if !slices.Contains(found, table) {
			return version, fmt.Errorf("it has no table %q", table)
		}
	}
	if badRecord == nil && version < 1 {
		return version, errors.New("it has no format version")
	}
	return version, badRecord
}
