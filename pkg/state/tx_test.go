package state

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
)

func TestAMissingTableIsEmptyUntilItsFirstWrite(t *testing.T) {
	for name, s := range map[string]*Store{"file": create(t), "memory": InMemory()} {
		seen := 0
		note := func(_, _ []byte) bool { seen++; return true }
		read := func(tx *Tx) error {
			if _, found := tx.Get(added, []byte("a")); found {
				seen++
			}
			tx.Scan(added, nil, note)
			tx.ScanBackward(added, note)
			tx.ScanBefore(added, []byte("b"), note)
			return nil
		}
		check(s.Update(func(tx *Tx) error { tx.Delete(added, []byte("a")); return nil }))
		if check(s.View(read)); seen != 0 {
			t.Errorf("%s: %d reads found a record in a missing table", name, seen)
		}
		check(s.Update(func(tx *Tx) error { tx.Put(added, []byte("a"), nil); return nil }))
		if check(s.View(read)); seen != 4 {
			t.Errorf("%s: %d of 4 reads found the record", name, seen)
		}
	}
}

// The deletions empty whole pages, which bbolt keeps in the tree until the commit.
func TestScanBeforeAgreesWithASortedList(t *testing.T) {
	key := func(i int) []byte { return fmt.Appendf(nil, "%03d", i) }
	for name, s := range map[string]*Store{"file": create(t), "memory": InMemory()} {
		rng, kept := rand.New(rand.NewPCG(1, 1)), map[string]bool{}
		check(s.Update(func(tx *Tx) error {
			for i := range 200 {
				tx.Put(Decisions, key(i), make([]byte, 500))
				kept[string(key(i))] = true
			}
			return nil
		}))
		check(s.Update(func(tx *Tx) error {
			for _, run := range rng.Perm(10) {
				for i := 20 * run; i < 20*(run+1); i++ {
					tx.Delete(Decisions, key(i))
					delete(kept, string(key(i)))
				}
				for _, below := range [][]byte{nil, key(0), key(rng.IntN(200)), key(rng.IntN(200)), key(20 * (run + 1)), key(999)} {
					var got []string
					tx.ScanBefore(Decisions, below, func(key, _ []byte) bool { got = append(got, string(key)); return true })
					slices.Reverse(got)
					want := slices.DeleteFunc(slices.Sorted(maps.Keys(kept)), func(key string) bool { return key >= string(below) })
					if !slices.Equal(got, want) {
						t.Errorf("%s, below %q: got %v, want %v", name, below, got, want)
					}
				}
			}
			return nil
		}))
	}
}

func TestTheCallersPanicIsLoggedAndToldFromDamage(t *testing.T) {
	var log strings.Builder
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))

	s := create(t)
	churn(s, rand.New(rand.NewPCG(1, 1)), 100, 100)
	var missing *int
	for name, fn := range map[string]func(*Tx) error{
		"after a read": func(tx *Tx) error { tx.Get(Meta, formatKey); panic("a bug") },
		"in a scan": func(tx *Tx) error {
			tx.Scan(Decisions, nil, func(_, _ []byte) bool { return *missing > 0 })
			return nil
		},
	} {
		log.Reset()
		if err := s.Update(fn); !errors.Is(err, ErrPanic) || !strings.Contains(log.String(), "tx_test.go") {
			t.Errorf("%s: %v, with the log %q", name, err, &log)
		}
	}

	file, size := must(os.OpenFile(s.path, os.O_WRONLY, 0)), len(backup(s))
	defer file.Close()
	must(file.WriteAt(bytes.Repeat([]byte{0xff}, size-2*os.Getpagesize()), int64(2*os.Getpagesize())))
	if err := s.View(func(tx *Tx) error { tx.Get(Meta, formatKey); return nil }); err == nil || errors.Is(err, ErrPanic) {
		t.Errorf("overwritten pages: %v", err)
	}
}
