package daemontest

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// Binary returns the path of routerd as built from this checkout.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// ReleasedBinary builds routerd as it was last released, from this clone's history.
func ReleasedBinary(t testing.TB) string {
	t.Helper()
	root, err := goCommand("list", "-m", "-f", "{{.Dir}}")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	cmd := exec.Command("sh", "-c", `"$0" . && go build -buildvcs=false ./cmd/routerd`, filepath.Join(root, "scripts", "unpack-release"))
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("building the last release: %v\n%s", err, out)
	}
	return filepath.Join(dir, "routerd")
}

// build has `go tool` link routerd into Go's build cache, where every package's tests share it
// and nothing is left to clean up.
var build = sync.OnceValues(func() (string, error) {
	root, err := goCommand("list", "-m", "-f", "{{.Dir}}")
	if err != nil {
		return "", err
	}
	// `go test` reuses a result unless the test has looked at a file that has since changed.
	for _, dir := range []string{"cmd", "internal", "pkg", "proto"} {
		_ = filepath.WalkDir(filepath.Join(root, dir), func(string, fs.DirEntry, error) error { return nil })
	}
	_, _ = os.Stat(filepath.Join(root, "go.mod"))
	// The first run may name a temporary file; by the second, it is in the cache.
	if _, err := goCommand("tool", "-n", "routerd"); err != nil {
		return "", err
	}
	return goCommand("tool", "-n", "routerd")
})

func goCommand(args ...string) (string, error) {
	var stderr strings.Builder
	cmd := exec.Command("go", args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w\n%s", strings.Join(args, " "), err, &stderr)
	}
	return strings.TrimSpace(string(out)), nil
}
