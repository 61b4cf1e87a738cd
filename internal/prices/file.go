// Package prices reads LiteLLM's model_prices_and_context_window.json into routerd's prices,
// limits and capabilities.
package prices

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/jsonc"

	"github.com/routerd/routerd/internal/textfile"
)

const (
	// MaxFileBytes is ten times the size of the published file.
	MaxFileBytes  = 32 << 20
	maxAliasDepth = 8
)

// File is a price file. An entry is read only when it is asked for: the published file has some
// that are not models, and one bad entry must not spoil the others.
type File struct {
	entries map[string]json.RawMessage
}

// Open reads a price file, which may have comments and trailing commas.
func Open(path string) (File, error) {
	text, err := textfile.Read(path, MaxFileBytes)
	if err != nil {
		return File{}, err
	}
	text = textfile.Unfence(text)
	var f File
	if err = json.Unmarshal(text, &f.entries); err != nil {
		err = json.Unmarshal(jsonc.ToJSON(text), &f.entries) // which keeps every offset
	}
	switch syntax, invalid := errors.AsType[*json.SyntaxError](err); {
	case len(bytes.TrimSpace(text)) == 0:
		return File{}, fmt.Errorf("%s is empty", path)
	case invalid:
		return File{}, fmt.Errorf("%s is not valid JSON on line %d: %w", path, 1+bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n")), err)
	case err != nil:
		return File{}, fmt.Errorf("%s must be a JSON object keyed by model", path)
	}
	// An entry may list its other names. A name with an entry of its own keeps that.
	for _, name := range slices.Sorted(maps.Keys(f.entries)) {
		var entry struct{ Aliases []string }
		if raw := f.entries[name]; bytes.Contains(raw, []byte(`"aliases"`)) && json.Unmarshal(raw, &entry) == nil {
			for _, alias := range entry.Aliases {
				if !f.Has(alias) {
					f.entries[alias] = raw
				}
			}
		}
	}
	return f, nil
}

// Has reports whether the file has an entry of this name.
func (f File) Has(name string) bool { return f.entries[name] != nil }

// Entry returns a model's fields. Those of an alias are its own, over those of the model that it names.
func (f File) Entry(name string) (Entry, error) {
	entry := Entry{}
	for range maxAliasDepth {
		var fields Entry
		if !f.Has(name) {
			return nil, fmt.Errorf("alias_of: there is no model %q", name)
		}
		if json.Unmarshal(f.entries[name], &fields) != nil {
			return nil, errors.New("must be an object")
		}
		target, isAlias := fields["alias_of"].(string)
		maps.Copy(fields, entry)
		if entry, name = fields, target; !isAlias {
			return entry, nil
		}
	}
	return nil, errors.New("alias_of: the aliases form a loop")
}

// Find returns the entry's name for a model as LiteLLM calls it, such as openai/gpt-4o. The file
// lists many models without their host's prefix. Another host's entry is never a match.
func (f File) Find(model string) (name string, found bool) {
	if f.Has(model) {
		return model, true
	}
	host, name, _ := strings.Cut(model, "/")
	// What follows the host may name one of its APIs, as in bedrock/converse/ and openai/responses/.
	for _, api := range []string{"converse/", "invoke/", "responses/"} {
		name = strings.TrimPrefix(name, api)
	}
	if f.Has(host + "/" + name) {
		return host + "/" + name, true
	}
	entry, _ := f.Entry(name)
	listed, _ := entry["litellm_provider"].(string)
	return name, listed != "" && strings.HasPrefix(listed, strings.TrimSuffix(host, "_chat"))
}
