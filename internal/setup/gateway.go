// Package setup writes a first configuration from the models that a gateway already has.
package setup

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/routerd/routerd/internal/textfile"
)

const (
	maxConfigBytes = 8 << 20
	callback       = "routerd.litellm.callback"
)

// Gateway is what routerd needs of a LiteLLM config.yaml.
type Gateway struct {
	Deployments []deployment `yaml:"model_list"`
	Include     []string     `yaml:"include"`
	General     struct {
		MasterKey string `yaml:"master_key"`
	} `yaml:"general_settings"`
	Settings         yaml.Node `yaml:"litellm_settings"`
	CallbackSettings yaml.Node `yaml:"callback_settings"`

	path string // empty for a list of names
	// settingsIncluded says that an included file, and not the main one, has litellm_settings.
	settingsIncluded bool
}

// deployment is one host of a model. Its maps hold secrets, so only known fields are ever taken from them.
type deployment struct {
	Name   string         `yaml:"model_name"`
	Params map[string]any `yaml:"litellm_params"`
	Info   map[string]any `yaml:"model_info"`
	Others map[string]any `yaml:",inline"`
}

func (d deployment) get(key string) any {
	for _, fields := range []map[string]any{d.Params, d.Info, d.Others} {
		if fields[key] != nil {
			return fields[key]
		}
	}
	return nil
}

func (d deployment) text(key string) string {
	if value := d.get(key); value != nil {
		return fmt.Sprint(value)
	}
	return ""
}

// FromNames returns a gateway that has these models. A name may be a list with commas.
func FromNames(names ...string) Gateway {
	var g Gateway
	for _, name := range strings.FieldsFunc(strings.Join(names, ","), func(r rune) bool { return strings.ContainsRune(",\r\n", r) }) {
		name = strings.TrimSpace(name)
		if name != "" && name[0] != '#' && !slices.ContainsFunc(g.Deployments, func(d deployment) bool { return d.Name == name }) {
			g.Deployments = append(g.Deployments, deployment{Name: name, Params: map[string]any{"model": name}})
		}
	}
	return g
}

// Read reads a LiteLLM configuration with the files that it includes, or a list of model names.
func Read(path string) (Gateway, error) {
	g, err := readFile(path)
	if err != nil {
		return g, err
	}
	for _, name := range g.Include {
		if !filepath.IsAbs(name) {
			name = filepath.Join(filepath.Dir(path), name)
		}
		part, err := readFile(name)
		if err != nil {
			return g, err
		}
		g.Deployments = append(g.Deployments, part.Deployments...)
		g.General.MasterKey = cmp.Or(part.General.MasterKey, g.General.MasterKey)
		if !part.Settings.IsZero() {
			g.Settings, g.settingsIncluded = part.Settings, true
		}
	}
	if len(g.Deployments) == 0 {
		return g, fmt.Errorf("%s has no model_list; if LiteLLM keeps your models in its database, give their names in place of the file", path)
	}
	return g, nil
}

// quotedValue is the start of a value in the YAML library's errors. The value may be a key.
var quotedValue = regexp.MustCompile(" `[^`]*`")

func readFile(path string) (Gateway, error) {
	text, err := textfile.Read(path, maxConfigBytes)
	if err != nil {
		return Gateway{}, err
	}
	text = textfile.Unfence(text)
	var document yaml.Node
	g := Gateway{path: path}
	if err = yaml.Unmarshal(text, &document); err == nil && len(document.Content) > 0 {
		switch root := document.Content[0]; root.Kind {
		case yaml.ScalarNode:
			return FromNames(string(text)), nil
		case yaml.SequenceNode:
			var names []string
			err = root.Decode(&names)
			g = FromNames(names...)
		default:
			err = root.Decode(&g)
		}
	}
	if err != nil {
		return g, fmt.Errorf("%s is not a LiteLLM configuration: %s", path, quotedValue.ReplaceAllString(err.Error(), ""))
	}
	return g, nil
}

// keyVariable names the environment variable that is likeliest to hold a key for the gateway.
func (g Gateway) keyVariable() string {
	if name, ok := strings.CutPrefix(g.General.MasterKey, "os.environ/"); ok {
		return name
	}
	return "LITELLM_MASTER_KEY"
}

// Addition returns the lines that make LiteLLM ask routerd about each request for a model, and where they go.
func (g Gateway) Addition(model, address string) (where, lines string) {
	var settings struct{ Callbacks any }
	_ = g.Settings.Decode(&settings) // without any, there are no callbacks to keep
	listed, isList := settings.Callbacks.([]any)
	if !isList {
		listed = []any{settings.Callbacks}
	}
	var callbacks []string
	for _, item := range listed {
		if name, ok := item.(string); ok && name != callback {
			callbacks = append(callbacks, name)
		}
	}
	indent := "  "
	switch s := g.Settings; {
	case g.path == "":
		where = "For LiteLLM, add these lines to its config.yaml"
	case s.IsZero() && g.CallbackSettings.IsZero():
		where = "Add these lines to the end of " + g.path
	case g.CallbackSettings.IsZero() && settings.Callbacks == nil && !g.settingsIncluded && len(s.Content) > 0 && s.Style == 0 && s.Anchor == "":
		where, indent = fmt.Sprintf("In %s, put these lines in place of the line litellm_settings:", g.path), strings.Repeat(" ", s.Content[0].Column-1)
	default:
		where = "Merge these lines into the sections of " + g.path + " that have the same names"
	}
	return where, fmt.Sprintf("callback_settings:\n%[1]srouterd: {address: %[4]q, pools: {%[2]s: default}}\nlitellm_settings:\n%[1]scallbacks: %[3]s\n",
		indent, flow(model), flow(append(callbacks, callback)), address)
}
