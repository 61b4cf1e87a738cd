package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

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
	switch {
	case n.Kind == yaml.MappingNode:
		got = "keys with values"
	case n.Kind == yaml.SequenceNode:
		got = "a list"
	case n.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		got = "the quoted text " + got
	}
	return fault(n, path, "must be %s, got %s", want, got)
}

// syntaxError names the causes that the YAML parser's own message leaves out.
func syntaxError(text []byte, err error) error {
	message := "not valid YAML: " + strings.TrimPrefix(err.Error(), "yaml: ")
	for i, line := range bytes.Split(text, []byte("\n")) {
		switch {
		case !utf8.Valid(line):
			return fmt.Errorf("line %d: is not UTF-8; save the file as UTF-8", i+1)
		case bytes.HasPrefix(bytes.TrimLeft(line, " "), []byte("\t")):
			return fmt.Errorf("%s (line %d has a tab in its indentation; use spaces)", message, i+1)
		case bytes.Contains(line, []byte("\u00a0")):
			return fmt.Errorf("%s (line %d has a no-break space; use a plain one)", message, i+1)
		case bytes.HasPrefix(line, []byte("```")):
			return fmt.Errorf("%s (line %d is a Markdown fence; remove it)", message, i+1)
		}
	}
	return errors.New(message)
}
