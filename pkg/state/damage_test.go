package state

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
)

// specimen is a small file with branches, leaves, inline tables, a record of several pages and free pages.
type specimen struct {
	t        *testing.T
	path     string
	file     []byte
	contents map[string]string
	pageSize int
}

func newSpecimen(t *testing.T) specimen {
	s, rng := create(t), rand.New(rand.NewPCG(2, 2))
	for range 5 {
		churn(s, rng, 40, 100)
	}
	want, used := contents(s), len(backup(s))
	check(s.Close())
	return specimen{t, s.path, must(os.ReadFile(s.path))[:used], want, os.Getpagesize()}
}

// try requires that a file is refused and left alone, or else holds every record as it was.
// The second is right for damage to bytes that nothing uses.
func (s specimen) try(what string, file []byte) (refused bool) {
	s.t.Helper()
	check(os.Remove(s.path))
	check(os.WriteFile(s.path, file, 0o600))
	store, err := Open(s.path)
	if err != nil {
		if !strings.Contains(err.Error(), "restore a backup") || !bytes.Equal(file, must(os.ReadFile(s.path))) {
			s.t.Fatalf("%s: no advice, or the file changed: %v", what, err)
		}
		return true
	}
	defer store.Close()
	if !maps.Equal(contents(store), s.contents) {
		s.t.Fatalf("%s: the file was misread", what)
	}
	return false
}

func TestFlippedBitsAreRefusedOrHarmless(t *testing.T) {
	t.Parallel()
	s, rng := newSpecimen(t), rand.New(rand.NewPCG(3, 3))
	tried, refused := 0, 0
	flip := func(at int) {
		file, bit := bytes.Clone(s.file), rng.IntN(8)
		file[at] ^= 1 << bit
		if tried++; s.try(fmt.Sprintf("bit %d of byte %d", bit, at), file) {
			refused++
		}
	}
	for page := 0; page < len(s.file); page += s.pageSize {
		for at := 8; at < 32; at++ { // the kind, the counts and the first element
			flip(page + at)
		}
		for range 10 {
			flip(page + rng.IntN(400))
			flip(page + rng.IntN(s.pageSize))
		}
	}
	t.Logf("%d of %d were refused", refused, tried)
	if refused == 0 || refused == tried {
		t.Error("the flips should reach both used and unused bytes")
	}
}

func TestOverwrittenPagesAreRefusedOrHarmless(t *testing.T) {
	t.Parallel()
	s, random := newSpecimen(t), rand.NewChaCha8([32]byte{})
	for name, damage := range map[string]func(page []byte){
		"zeroed":        func(page []byte) { clear(page) },
		"random":        func(page []byte) { must(random.Read(page)) },
		"random body":   func(page []byte) { must(random.Read(page[headerBytes:])) },
		"count of 0":    func(page []byte) { clear(page[10:12]) },
		"one fewer":     func(page []byte) { page[10]-- },
		"endless count": func(page []byte) { copy(page[10:], "\xff\xff\x00\x00\x00\x00\xff\xff\xff\xff\xff") },
		"endless page":  func(page []byte) { copy(page[12:], "\xff\xff\xff\xff") },
		"its own child": func(page []byte) { copy(page[headerBytes+8:], page[:8]) },
	} {
		for at := 0; at < len(s.file); at += s.pageSize {
			file := bytes.Clone(s.file)
			damage(file[at : at+s.pageSize])
			s.try(fmt.Sprintf("page %d, %s", at/s.pageSize, name), file)
		}
	}
}

func TestTheAdviceForADamagedMetaPageWorks(t *testing.T) {
	t.Parallel()
	s, rng := create(t), rand.New(rand.NewPCG(4, 4))
	churn(s, rng, 40, 100)
	previous := contents(s)
	churn(s, rng, 40, 100)
	last := contents(s)
	check(s.Close())

	var outcomes []map[string]string
	for page := range 2 {
		file, path := must(os.ReadFile(s.path)), filepath.Join(t.TempDir(), "the team's state.db")
		clear(file[page*os.Getpagesize():][:os.Getpagesize()])
		check(os.WriteFile(path, file, 0o600))
		_, err := Open(path)
		_, command, _ := strings.Cut(fmt.Sprint(err), "running: ")
		if out, failure := exec.Command("sh", "-c", command).CombinedOutput(); command == "" || failure != nil {
			t.Fatalf("page %d: %v: %s", page, err, out)
		}
		repaired := must(Open(path))
		outcomes = append(outcomes, contents(repaired))
		churn(repaired, rng, 40, 100)
		check(repaired.Close())
		check(must(Open(path)).Close())
	}
	for _, want := range []map[string]string{previous, last} {
		if !maps.Equal(outcomes[0], want) && !maps.Equal(outcomes[1], want) {
			t.Error("one page should lead to the last commit, and the other to the one before")
		}
	}
}

func TestTruncatedFilesAreRefused(t *testing.T) {
	t.Parallel()
	s := newSpecimen(t)
	for end := s.pageSize; end <= len(s.file); end += s.pageSize {
		for _, missing := range []int{s.pageSize - 1, s.pageSize / 2, 1, 0} {
			size := end - missing
			if refused := s.try(fmt.Sprint(size, " bytes"), s.file[:size]); refused != (size < len(s.file)) {
				t.Errorf("%d of %d bytes: refused is %v", size, len(s.file), refused)
			}
		}
	}
}

func TestForeignAndNewerFilesAreRefused(t *testing.T) {
	t.Parallel()
	text := func(lines int) func(string) {
		return func(path string) { check(os.WriteFile(path, bytes.Repeat([]byte("pools: {}\n"), lines), 0o600)) }
	}
	boltWith := func(bucket string) func(string) {
		return func(path string) {
			db := must(bolt.Open(path, 0o600, nil))
			check(db.Update(func(tx *bolt.Tx) error {
				return must(tx.CreateBucketIfNotExists([]byte(bucket))).Put([]byte("format"), []byte("1"))
			}))
			check(db.Close())
		}
	}
	newer := func(path string) {
		s := must(Open(path))
		check(s.Update(func(tx *Tx) error { tx.Put(Meta, formatKey, fmt.Append(nil, FormatVersion+1)); return nil }))
		check(s.Close())
		boltWith("a table without checksums")(path)
	}
	for i, c := range []struct {
		make   func(path string)
		advice string
	}{
		{text(1), "move it away"},
		{text(5000), "move it away"},
		{boltWith("users"), "move it away"},
		{boltWith("meta"), "move it away"},
		{newer, "run the newer release"},
		{func(path string) { check(os.Mkdir(path, 0o700)) }, "name a file"},
	} {
		path := filepath.Join(t.TempDir(), "state.db")
		c.make(path)
		before, _ := os.ReadFile(path)
		_, err := Open(path)
		if err == nil || !strings.Contains(err.Error(), c.advice) || !strings.Contains(err.Error(), path) {
			t.Errorf("case %d: %v", i, err)
		}
		if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
			t.Errorf("case %d: the file changed", i)
		}
	}
}

func TestAFirstStartThatWasCutShortIsFinished(t *testing.T) {
	empty, blank := filepath.Join(t.TempDir(), "empty.db"), filepath.Join(t.TempDir(), "blank.db")
	check(os.WriteFile(empty, nil, 0o600))
	check(must(bolt.Open(blank, 0o600, nil)).Close())
	for _, path := range []string{empty, blank} {
		s := must(Open(path))
		if got := contents(s); len(got) != 1 {
			t.Errorf("%s holds %v, want only its format", path, got)
		}
		check(s.Close())
	}
}
