package config

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// lineIndex gives the line of each key in a file, by its path.
type lineIndex map[string]int

// locate adds a line to an error that starts with a key's path: the key's own line or,
// if the file lacks the key, that of the nearest one above it.
func (l lineIndex) locate(err error) error {
	path, _, _ := strings.Cut(err.Error(), ": ")
	for path != "" {
		if line, ok := l[path]; ok {
			return fmt.Errorf("line %d: %w", line, err)
		}
		path = path[:max(0, strings.LastIndexAny(path, ".["))]
	}
	return err
}

// join extends a path, quoting a key that would not show as it is.
func join(path, key string) string {
	if quoted := strconv.Quote(key); key == "" || quoted[1:len(quoted)-1] != key {
		key = quoted
	}
	if path == "" {
		return key
	}
	return path + "." + key
}

func fault(n *yaml.Node, path, format string, args ...any) error {
	return fmt.Errorf("line %d: %s: %s", n.Line, cmp.Or(path, "the file"), fmt.Sprintf(format, args...))
}

func mismatch(n *yaml.Node, path, want string) error {
	got := fmt.Sprintf("%.60q", n.Value)
	switch n.Kind {
	case yaml.MappingNode:
		got = "keys with values"
	case yaml.SequenceNode:
		got = "a list"
	}
	return fault(n, path, "must be %s, got %s", want, got)
}

func unknownKey(key *yaml.Node, path string, known []string) error {
	if key.Value != "" && strings.Trim(key.Value, "0123456789.%") == "" {
		return fault(key, path, "unknown key; between { and } a comma ends a value, so write 0.15 or 128000, not 0,15 or 128,000")
	}
	return fault(key, path, "unknown key; the keys here are %s", strings.Join(known, ", "))
}
