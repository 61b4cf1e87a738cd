package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	declarations = `
type Config struct{ Name string; Kind Kind }
func (Config) Valid() bool { return true }
type Kind int
const Small Kind = 1
type Log interface{ Append([]byte) }
`
	open    = "func Open(Config, Log) {}\n"
	aliases = `import "example.com/m/internal/pool"
type (Config = pool.Config; Kind = pool.Kind; Log = pool.Log)
const Small = pool.Small
`
)

func module(t *testing.T, public, internal string) string {
	dir := t.TempDir()
	for name, content := range map[string]string{
		"go.mod": "module example.com/m\ngo 1.26\n", "api/api.go": "package api\n" + public, "internal/pool/pool.go": "package pool\n" + internal,
	} {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestSlowATypeMayMoveButNotChange(t *testing.T) {
	apidiff := filepath.Join(t.TempDir(), "apidiff")
	if _, err := run("../apidiff", "go", "build", "-o", apidiff, "golang.org/x/exp/cmd/apidiff"); err != nil {
		t.Fatal(err)
	}
	old := module(t, declarations+open, "")
	edited := func(from, to string) string { return strings.Replace(declarations, from, to, 1) }
	for name, c := range map[string]struct{ public, internal, complaint string }{
		"moved":                   {aliases + open, declarations, ""},
		"moved, and grown":        {aliases + open, edited("Name string", "Name, Note string"), ""},
		"a function removed":      {declarations, "", "Open: removed"},
		"a parameter added":       {aliases + "func Open(Config, Log, pool.Kind) {}", declarations, "Open"},
		"moved, less a field":     {aliases + open, edited("Name string;", ""), "Name"},
		"moved, less a method":    {aliases + open, edited("Valid", "valid"), "Valid"},
		"moved, and incomparable": {aliases + open, edited("Name string", "Name string; Tags []string"), "map key"},
		"moved, another value":    {aliases + open, edited("= 1", "= 2"), "duplicate key"},
		"moved, another kind":     {aliases + open, edited("Kind int", "Kind int8"), "does not satisfy"},
		"moved, a wider contract": {aliases + open, edited("Append([]byte)", "Append([]byte); Close()"), "Close"},
	} {
		err := check(apidiff, old, module(t, c.public, c.internal))
		if (err == nil) != (c.complaint == "") || err != nil && !strings.Contains(err.Error(), c.complaint) {
			t.Errorf("%s: got %v, want a complaint of %q", name, err, c.complaint)
		}
	}
}
