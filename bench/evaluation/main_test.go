package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestTablesFromASmallSet(t *testing.T) {
	folder := t.TempDir()
	var rows strings.Builder
	for i := range 20 {
		fmt.Fprintf(&rows, `{"task": "t", "prompt": "question %d", "input_tokens": 100, "outcomes": {"a": {"reward": %d, "output_tokens": 100}, "b": {"reward": 1, "output_tokens": 100}}}`+"\n", i, i%2)
	}
	for name, text := range map[string]string{
		"toy.jsonl.gz": rows.String(), // what a file holds, and not its name, says whether it is gzipped
		"toy.yaml":     "pools: {default: {providers: [{id: a, price: {input: 1, output: 1}}, {id: b, price: {input: 5, output: 5}}]}}",
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var out strings.Builder
	// The tables left out run thousands of decisions, however small the set.
	args := []string{"-seeds", "2", "-peers", folder, "-only", "cold,embedders,budget", folder}
	if err := run(t.Context(), args, &out, io.Discard); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`\| peers \| not installed \|`,
		`\| random choice \| -21.00 \|`,
		`\| oracle \| \+4.00 \|`,
		"\\| trained, `builtin` \\(2 seeds\\) \\| [-+]\\d+\\.\\d\\d ± \\d",
		`\| the cap, in USD per 1,000 prompts \| \$0\.\d+ \|`,
	} {
		if !regexp.MustCompile(want).MatchString(out.String()) {
			t.Errorf("no match for %s in\n%s", want, &out)
		}
	}
}
