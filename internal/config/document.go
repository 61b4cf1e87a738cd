package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/routerd/routerd/internal/textfile"
)

// pastedSpace finds no-break spaces where YAML needs plain ones: in the indentation, and after a
// colon, a comma or a list's dash.
var pastedSpace = regexp.MustCompile(`(?m)(^|[-:,{\[])[ \x{a0}]*\x{a0}`)

// unpaste undoes what copying from a web page or a chat does to a file. Lines keep their numbers.
func unpaste(text []byte) []byte {
	return pastedSpace.ReplaceAllFunc(textfile.Unfence(text), func(match []byte) []byte {
		return bytes.ReplaceAll(match, []byte("\u00a0"), []byte(" "))
	})
}

func onlyDocument(text []byte) (*yaml.Node, error) {
	var root *yaml.Node
	for documents := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		switch err := documents.Decode(&document); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, errors.New("the file is empty: it needs at least pools")
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxError(text, err)
		case isNull(document.Content[0]):
		case root != nil:
			return nil, fmt.Errorf("line %d: a second YAML document starts here; there must be only one", document.Line)
		default:
			root = document.Content[0]
		}
	}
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
		}
	}
	return errors.New(message)
}
