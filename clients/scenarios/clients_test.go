// Package scenarios holds every client to scenarios.yaml, against a real daemon.
// Each client is first installed as a user would install it, in a folder outside the checkout.
package scenarios

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	_ "github.com/routerd/routerd/clients/go" // so that a change to it voids a cached test result
)

const module = "github.com/routerd/routerd"

var (
	wheel   = flag.String("wheel", "", "the Python client's wheel")
	tarball = flag.String("tarball", "", "the TypeScript client's npm tarball")
)

func TestGo(t *testing.T) {
	dir := t.TempDir()
	root := run(t, ".", "go", "list", "-m", "-f", "{{.Dir}}")
	install(t, dir, "godriver/main.go", filepath.Join(root, "go.sum"))
	run(t, dir, "go", "mod", "init", "gateway")
	run(t, dir, "go", "mod", "edit", "-require", module+"@v0.0.0", "-replace", module+"="+root)
	run(t, dir, "go", "build", "-mod=mod", "-race", "-o", "driver")
	runScenarios(t, filepath.Join(dir, "driver"))
}

func TestPython(t *testing.T) {
	if *wheel == "" {
		t.Skip("needs -wheel: run `make -C clients/python test`")
	}
	for name, runtime := range map[string][]string{
		"newest": pins(t, "../python/requirements-dev.txt"),
		"oldest": pins(t, "../python/pyproject.toml"),
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			install(t, dir, "../python/tests/driver.py")
			run(t, dir, "python3", "-m", "venv", "venv")
			python := filepath.Join(dir, "venv/bin/python")
			run(t, dir, python, append([]string{"-m", "pip", "install", *wheel, "opentelemetry-api==1.45.2"}, runtime...)...)
			for _, client := range []string{"Client", "AsyncClient"} {
				t.Run(client, func(t *testing.T) { runScenarios(t, python, filepath.Join(dir, "driver.py"), client) })
			}
		})
	}
}

func TestTypeScript(t *testing.T) {
	if *tarball == "" {
		t.Skip("needs -tarball: run `make -C clients/typescript test`")
	}
	dir := t.TempDir()
	install(t, dir, "../typescript/test/driver.mjs")
	run(t, dir, "npm", "init", "--yes")
	run(t, dir, "npm", "install", "--ignore-scripts", "--no-audit", *tarball,
		"@opentelemetry/api@1.9.0", "@opentelemetry/context-async-hooks@2.12.1")
	runScenarios(t, "node", filepath.Join(dir, "driver.mjs"))
}

// pins returns, as exact requirements, the versions of grpcio and protobuf that a file names.
func pins(t *testing.T, file string) (requirements []string) {
	text, err := os.ReadFile(file)
	for _, match := range regexp.MustCompile(`(?m)(?:^|")(grpcio|protobuf)[=>]=([\d.]+)`).FindAllStringSubmatch(string(text), -1) {
		requirements = append(requirements, match[1]+"=="+match[2])
	}
	if len(requirements) != 2 {
		t.Fatalf("%s: want versions of grpcio and protobuf, found %q (%v)", file, requirements, err)
	}
	return requirements
}

func install(t *testing.T, dir string, files ...string) {
	t.Helper()
	for _, file := range files {
		content, err := os.ReadFile(file)
		check(t, err)
		check(t, os.WriteFile(filepath.Join(dir, filepath.Base(file)), content, 0o600))
	}
}

func run(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	cmd := exec.Command(name, args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return strings.TrimSpace(string(out))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
