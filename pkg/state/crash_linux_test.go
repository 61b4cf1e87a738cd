package state

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// migrateInChild runs the calling test again in a child process, which migrates path under a fault.
func migrateInChild(t *testing.T, path, fault string) string {
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "MIGRATE_PATH="+path, "MIGRATE_FAULT="+fault)
	out, err := child.CombinedOutput()
	return fmt.Sprintf("%s%v", out, err)
}

func migrateUnderFault(path, fault string) error {
	s := must(Open(path))
	fillDisk := func() { check(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 10_000, Max: 10_000})) }
	if fault == "full before the copy" {
		fillDisk()
	}
	return s.Migrate(func(tx *Tx) error {
		check(convert(tx))
		if fault == "killed" {
			check(syscall.Kill(os.Getpid(), syscall.SIGKILL))
			select {}
		}
		fillDisk()
		return nil
	})
}

func TestAMigrationThatIsCutShortCanBeRunAgain(t *testing.T) {
	if path := os.Getenv("MIGRATE_PATH"); path != "" {
		t.Fatal(migrateUnderFault(path, os.Getenv("MIGRATE_FAULT")))
	}
	t.Parallel()
	for fault, c := range map[string]struct {
		output string
		copies int
	}{
		"full before the copy": {"the disk is full", 0},
		"full at the commit":   {"the disk is full", 1},
		"killed":               {"signal: killed", 1},
	} {
		s := createOld(t)
		before := contents(s)
		check(s.Close())
		if out := migrateInChild(t, s.path, fault); !strings.Contains(out, c.output) || len(filesBeside(s)) != c.copies {
			t.Errorf("%s: left %v, and said %s", fault, filesBeside(s), out)
		}
		s = must(Open(s.path))
		if !maps.Equal(contents(s), before) {
			t.Errorf("%s: the file changed", fault)
		}
		if check(s.Migrate(convert)); !converted(s) || len(filesBeside(s)) > 0 {
			t.Errorf("%s: then format %d, beside %v", fault, formatOf(s), filesBeside(s))
		}
		check(s.Close())
	}
}
