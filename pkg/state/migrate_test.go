package state

import (
	"bytes"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

func createOld(t *testing.T) *Store {
	s := create(t)
	churn(s, rand.New(rand.NewPCG(1, 1)), 100, 100)
	check(s.Update(func(tx *Tx) error { putNumber(tx, formatKey, 1); return nil }))
	return s
}

func formatOf(s *Store) (format int) {
	check(s.View(func(tx *Tx) error { format = getNumber(tx, formatKey); return nil }))
	return format
}

func filesBeside(s *Store) []string { return must(filepath.Glob(s.path + "?*")) }

func convert(tx *Tx) error {
	tx.Put(Models, []byte("large"), []byte("converted"))
	return nil
}

func converted(s *Store) bool {
	return formatOf(s) == FormatVersion && contents(s)["models/large"] == "converted"+"converted"
}

func TestMigrateKeepsACopyUntilItHasCommitted(t *testing.T) {
	s, failure := createOld(t), errors.New("failure")
	before := contents(s)
	checkCopy := func() {
		copied := must(Open(s.path + copySuffix))
		defer copied.Close()
		if !maps.Equal(contents(copied), before) {
			t.Error("the copy differs from the old file")
		}
	}

	err := s.Migrate(func(tx *Tx) error { check(convert(tx)); return failure })
	if !errors.Is(err, failure) || !maps.Equal(contents(s), before) {
		t.Errorf("a migration that fails must change nothing: %v", err)
	}
	checkCopy()

	check(s.Migrate(func(tx *Tx) error { checkCopy(); return convert(tx) }))
	if !converted(s) || len(filesBeside(s)) > 0 {
		t.Errorf("format %d, beside %v", formatOf(s), filesBeside(s))
	}
}

func TestMigrateLeavesACurrentFileAlone(t *testing.T) {
	migrated, fresh := createOld(t), create(t)
	check(migrated.Migrate(convert))
	unwanted := func(*Tx) error { return errors.New("the migration ran") }
	check(InMemory().Migrate(unwanted))
	for s, copiesLeft := range map[*Store]int{migrated: 0, fresh: 1} {
		check(os.WriteFile(s.path+copySuffix, []byte("left by a crash"), 0o600))
		before := backup(s)
		check(s.Migrate(unwanted))
		if !bytes.Equal(before, backup(s)) || len(filesBeside(s)) != copiesLeft {
			t.Errorf("the file changed, or %v are beside it, want %d", filesBeside(s), copiesLeft)
		}
	}
}

func TestAnOldBackupIsMigratedBeforeItReplacesTheState(t *testing.T) {
	s, old, failure := create(t), backup(createOld(t)), errors.New("failure")
	before := contents(s)
	err := s.ReplaceMigrating(bytes.NewReader(old), func(*Tx) error { return failure })
	if !errors.Is(err, failure) || !maps.Equal(contents(s), before) {
		t.Errorf("a migration that fails must change nothing: %v", err)
	}
	check(s.ReplaceMigrating(bytes.NewReader(old), convert))
	check(s.ReplaceMigrating(bytes.NewReader(backup(s)), func(*Tx) error { return failure })) // it is current
	if !converted(s) || len(filesBeside(s)) > 0 {
		t.Errorf("format %d, beside %v", formatOf(s), filesBeside(s))
	}
}
