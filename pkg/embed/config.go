package embed

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	// maxDimensions bounds a caller's vectors: memory and time per provider grow with its square.
	maxDimensions = 512

	defaultDimensions = 32
	defaultTimeout    = 500 * time.Millisecond
	defaultCacheSize  = 10_000
)

// Config chooses an embedder. The zero value is the built-in one.
// The tags are the keys of the configuration file.
type Config struct {
	Kind       string `yaml:"kind"`       // builtin, static, openai or caller
	Dimensions int    `yaml:"dimensions"` // static, openai: the size after reduction; 32. caller: the length of its vectors

	Path string `yaml:"path" config:"path"` // static: a model2vec folder

	URL       string        `yaml:"url"`         // openai: the API's base, such as https://api.openai.com/v1
	Model     string        `yaml:"model"`       // openai
	APIKeyEnv string        `yaml:"api_key_env"` // openai: the variable that holds the key; none is sent if empty
	Timeout   time.Duration `yaml:"timeout"`     // openai: the longest that a Route waits; 500ms
	CacheSize int           `yaml:"cache_size"`  // openai: in texts; 10,000
}

// New builds the embedder that c describes. It reads a static embedder's files, and never uses
// the network. An error starts with the key at fault.
func New(c Config) (*Embedder, error) {
	kind := cmp.Or(c.Kind, "builtin")
	if !slices.Contains([]string{"builtin", "static", "openai", "caller"}, kind) {
		return nil, fmt.Errorf("kind: must be builtin, static, openai or caller, got %q", kind)
	}
	if err := c.checkKeysOf(kind); err != nil {
		return nil, err
	}
	switch kind {
	case "builtin":
		if c.Dimensions != 0 {
			return nil, errors.New("dimensions: the built-in embedder has a fixed size")
		}
		return &Embedder{}, nil
	case "caller":
		if err := checkDimensions(c.Dimensions, maxDimensions); err != nil {
			return nil, err
		}
		return &Embedder{vectorSize: c.Dimensions}, nil
	}

	c.Dimensions = cmp.Or(c.Dimensions, defaultDimensions)
	if err := checkDimensions(c.Dimensions, len(landmarks)); err != nil {
		return nil, err
	}
	build := newStatic
	if kind == "openai" {
		build = newRemote
	}
	enc, err := build(c)
	if err != nil {
		return nil, err
	}
	return &Embedder{encoder: enc}, nil
}

// checkKeysOf refuses another kind's keys: a forgotten kind would otherwise pass unnoticed.
func (c Config) checkKeysOf(kind string) error {
	for _, key := range []struct {
		name, kind string
		set        bool
	}{
		{"path", "static", c.Path != ""},
		{"url", "openai", c.URL != ""},
		{"model", "openai", c.Model != ""},
		{"api_key_env", "openai", c.APIKeyEnv != ""},
		{"timeout", "openai", c.Timeout != 0},
		{"cache_size", "openai", c.CacheSize != 0},
	} {
		if key.set && key.kind != kind {
			return fmt.Errorf("%s: belongs to kind %s, and this embedder's kind is %s", key.name, key.kind, kind)
		}
	}
	return nil
}

func checkDimensions(n, most int) error {
	if n < 1 || n > most {
		return fmt.Errorf("dimensions: must be from 1 to %d, got %d", most, n)
	}
	return nil
}
