package faults_test

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

const migratedFixture = "format-1-daemon"

// The child is this test again, rather than a daemon, so that its clock stands at the fixture's time.
func TestKillsDuringAMigrationLoseNothing(t *testing.T) {
	if path := os.Getenv("MIGRATE_PATH"); path != "" {
		openFixture(t, path, fixtures[migratedFixture])
		time.Sleep(time.Minute) // until the kill
		return
	}
	t.Parallel()
	rng, interrupted := rand.New(rand.NewPCG(1, 1)), 0
	for round := range *kills {
		path := unpackFixture(t, "testdata/"+migratedFixture+".db.gz")
		unchanged := must(os.Stat(path)).ModTime()
		copying := func() bool { return len(must(filepath.Glob(path+".before-migration*"))) > 0 }
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), "MIGRATE_PATH="+path)
		check(child.Start())
		for deadline := time.Now().Add(time.Minute); !copying() && must(os.Stat(path)).ModTime().Equal(unchanged); time.Sleep(100 * time.Microsecond) {
			if time.Now().After(deadline) {
				t.Fatal("the migration did not begin")
			}
		}
		// From at once to a quarter of a second later, which spans the copy, the commit and the clean-up.
		time.Sleep(time.Duration(rng.Int64N(int64(500 * time.Microsecond << (round % 10)))))
		check(child.Process.Kill())
		_ = child.Wait()
		if copying() {
			interrupted++
		}
		if expectFixture(t, migratedFixture, path); copying() {
			t.Errorf("round %d: the copy outlasted the migration", round)
		}
	}
	t.Logf("%d of %d kills came during the migration", interrupted, *kills)
	if interrupted == 0 {
		t.Error("no kill came in time")
	}
}
