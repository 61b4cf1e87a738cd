// Command apicheck fails if a module's public Go API breaks programs written against an older copy.
//
//	apicheck APIDIFF OLD_DIR NEW_DIR
//
// It runs apidiff on each public package, and excuses the few objections listed in excused. apidiff
// does not look inside a type that has moved, so apicheck also writes a program that uses every old
// name, field and method at its old type, and requires it to compile against the new module.
package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var (
	changedType   = regexp.MustCompile(`^- \S+: changed from (.*) to (.*)$`)
	addedRPC      = regexp.MustCompile(`^- RouterServiceClient\.\w+: added$`)
	formatVersion = regexp.MustCompile(`^- FormatVersion: value changed from \d+ to \d+$`)
)

// excused reports whether an objection of apidiff is no break, or is for the program to settle:
//   - A type has moved to an internal package. Behind an alias, it is even spelled as before.
//   - The service has gained an RPC. Callers are unaffected; a hand-written fake must embed the interface.
//   - The state's format has risen, which is what that constant is for.
func excused(objection string) bool {
	if types := changedType.FindStringSubmatch(objection); types != nil {
		return types[1] == types[2] || strings.Contains(types[2], "/internal/")
	}
	return addedRPC.MatchString(objection) || formatVersion.MatchString(objection)
}

func main() {
	if len(os.Args) != 4 {
		fmt.Fprintln(os.Stderr, "usage: apicheck APIDIFF OLD_DIR NEW_DIR")
		os.Exit(2)
	}
	if err := check(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		fmt.Fprintf(os.Stderr, "The Go API breaks programs written against the last release:\n%v\n", err)
		os.Exit(1)
	}
}

func check(apidiff, oldDir, newDir string) error {
	scratch, err := os.MkdirTemp("", "apicheck")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	paths, err := publicPackages(oldDir)
	if err != nil {
		return err
	}
	var breaks []error
	for _, path := range paths {
		breaks = append(breaks, diff(apidiff, oldDir, newDir, path, filepath.Join(scratch, "api")))
	}
	source, err := programUsing(oldDir, paths)
	if err != nil {
		return err
	}
	return errors.Join(append(breaks, compile(newDir, source, filepath.Join(scratch, "program.go")))...)
}

func publicPackages(dir string) ([]string, error) {
	out, err := run(dir, "go", "list", "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")
	return slices.DeleteFunc(strings.Fields(out), isInternal), err
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }

func diff(apidiff, oldDir, newDir, path, exportFile string) error {
	if _, err := run(oldDir, apidiff, "-w", exportFile, path); err != nil {
		return err
	}
	out, err := run(newDir, apidiff, "-incompatible", exportFile, path)
	for line := range strings.Lines(out) {
		if line = strings.TrimSpace(line); !excused(line) {
			err = errors.Join(err, fmt.Errorf("%s %s", path, line))
		}
	}
	return err
}

func compile(dir, source, file string) error {
	if err := os.WriteFile(file, []byte(source), 0o600); err != nil {
		return err
	}
	_, err := run(dir, "go", "build", "-gcflags=-e", file)
	return err
}

func run(dir, name string, args ...string) (string, error) {
	var stderr strings.Builder
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	return string(out), nil
}
