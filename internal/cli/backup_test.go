package cli

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
)

func TestABackupRestores(t *testing.T) {
	o := newOperator(t, daemontest.Config)
	o.ok("feedback", o.decide("small"), "1")
	wantWords(t, o.fails("backup", o.StatePath), "in use")
	wantWords(t, o.fails("backup", o.Dir), "not a regular file")

	path := o.WriteFile("copy.db", "an older backup")
	o.ok("backup", path)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Fatal(info, err)
	}
	restored := daemontest.New(t, daemontest.Config)
	restored.StatePath = path
	restored.Start()
	if pool := restored.Status().Pools[0]; pool.Decisions != 1 || pool.Rewards != 1 {
		t.Errorf("restored %v", pool)
	}
}

func TestABrokenBackupLeavesTheOldOne(t *testing.T) {
	dir := t.TempDir()
	path, broken := filepath.Join(dir, "copy.db"), errors.New("the stream broke")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	err := writeAtomically(path, func(w io.Writer) error {
		_, err := io.WriteString(w, "half")
		return errors.Join(err, broken)
	})
	content, _ := os.ReadFile(path)
	entries, _ := os.ReadDir(dir)
	if !errors.Is(err, broken) || string(content) != "old" || len(entries) != 1 {
		t.Errorf("%v; the file holds %q, among %v", err, content, entries)
	}
}
