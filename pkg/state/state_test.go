package state

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// added stands for a table that came after format 1.
const added Table = "added"

func create(t testing.TB) *Store {
	s := must(Open(filepath.Join(t.TempDir(), "state.db")))
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// churn commits random puts and deletes. Ledger stays small enough for bbolt to keep it inline.
func churn(s *Store, rng *rand.Rand, changes, keys int) {
	check(s.Update(func(tx *Tx) error {
		for range changes {
			key := fmt.Appendf(nil, "%05d", rng.IntN(keys))
			if rng.IntN(3) == 0 {
				tx.Delete(Decisions, key)
			} else {
				tx.Put(Decisions, key, bytes.Repeat(key, rng.IntN(80)))
			}
		}
		tx.Put(Ledger, []byte{byte(rng.IntN(4))}, fmt.Append(nil, rng.Int()))
		tx.Put(added, []byte("key"), []byte("value"))
		tx.Put(Models, []byte("large"), bytes.Repeat([]byte{byte(rng.Int())}, 9000))
		return nil
	}))
}

// contents reads every record, both by scanning and by its key.
func contents(s *Store) map[string]string {
	all := map[string]string{}
	check(s.View(func(tx *Tx) error {
		for _, table := range append(slices.Clone(requiredTables), added) {
			tx.Scan(table, nil, func(key, value []byte) bool {
				again, _ := tx.Get(table, key)
				all[string(table)+"/"+string(key)] = string(value) + string(again)
				return true
			})
		}
		return nil
	}))
	return all
}

func backup(s *Store) []byte {
	var file bytes.Buffer
	check(s.Backup(&file))
	return file.Bytes()
}

func TestFileAndMemoryKeepOrderAndRollBack(t *testing.T) {
	for name, s := range map[string]*Store{"file": create(t), "memory": InMemory()} {
		check(s.Update(func(tx *Tx) error {
			for _, key := range []string{"c", "a", "d", "b"} {
				tx.Put(Pools, []byte(key), nil)
			}
			tx.Delete(Pools, []byte("c"))
			return nil
		}))
		failure := errors.New("failure")
		for _, fail := range []func(*Tx) error{
			func(*Tx) error { return failure },
			func(tx *Tx) error { tx.Fail(failure); return nil },
			func(*Tx) error { panic(failure) },
		} {
			if s.Update(func(tx *Tx) error { tx.Put(Pools, []byte("e"), nil); return fail(tx) }) == nil {
				t.Errorf("%s: a failed update reported success", name)
			}
		}
		var seen []byte
		note := func(key, _ []byte) bool { seen = append(seen, key...); return true }
		check(s.View(func(tx *Tx) error { tx.Scan(Pools, []byte("b"), note); tx.ScanBackward(Pools, note); return nil }))
		if string(seen) != "bd"+"dba" {
			t.Errorf("%s: scans saw %q", name, seen)
		}
	}
}

// Trees grow, shrink and empty here, so that the checks meet every shape that bbolt writes.
func TestSoundFilesAreAccepted(t *testing.T) {
	s, rng := create(t), rand.New(rand.NewPCG(1, 1))
	for round := range 40 {
		churn(s, rng, 1<<(round%13), 5000)
		if round%7 == 0 {
			check(s.Update(func(tx *Tx) error {
				for i := range 5000 - round%3*50 {
					tx.Delete(Decisions, fmt.Appendf(nil, "%05d", i))
				}
				return nil
			}))
		}
		check(s.Close())
		var err error
		if s, err = Open(s.path); err != nil {
			t.Fatalf("round %d: %v", round, err)
		}
	}
	check(s.Close())
}

func TestReplaceTakesOnlyASoundBackup(t *testing.T) {
	source, s := create(t), create(t)
	churn(source, rand.New(rand.NewPCG(1, 1)), 100, 100)
	file, before := backup(source), contents(s)
	for _, bad := range [][]byte{nil, file[:len(file)-1], slices.Repeat([]byte("text"), 9000)} {
		if err := s.Replace(bytes.NewReader(bad)); err == nil || !maps.Equal(contents(s), before) {
			t.Errorf("a bad backup of %d bytes: %v", len(bad), err)
		}
	}
	check(s.Replace(bytes.NewReader(file)))
	if !maps.Equal(contents(s), contents(source)) {
		t.Error("the state differs from the backup")
	}
	if _, err := Open(s.path); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("opening the new file a second time: %v", err)
	}
}

func TestDamageWhileOpenIsAnError(t *testing.T) {
	s := create(t)
	check(s.Update(func(tx *Tx) error { tx.Put(Pools, []byte("key"), []byte("precious")); return nil }))
	read := func() error { return s.View(func(tx *Tx) error { tx.Get(Pools, []byte("key")); return nil }) }
	file := must(os.OpenFile(s.path, os.O_WRONLY, 0))
	defer file.Close()

	must(file.WriteAt([]byte("s"), int64(bytes.Index(backup(s), []byte("precious")))))
	if err := read(); !errors.Is(err, errChecksum) {
		t.Errorf("after a byte changed: %v", err)
	}
	check(file.Truncate(int64(2 * os.Getpagesize())))
	if read() == nil {
		t.Error("a truncated file was read")
	}
}

// BenchmarkOpenAMillionRecords has records of about the size of a decision among 8 providers.
func BenchmarkOpenAMillionRecords(b *testing.B) {
	s, value := create(b), make([]byte, 400)
	for batch := range 100 {
		check(s.Update(func(tx *Tx) error {
			for i := range 10_000 {
				tx.Put(Decisions, fmt.Appendf(nil, "%08d%08d", batch, i), value)
			}
			return nil
		}))
	}
	check(s.Close())
	for b.Loop() {
		check(must(Open(s.path)).Close())
	}
}
