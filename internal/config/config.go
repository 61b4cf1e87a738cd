// Package config reads routerd's configuration file and the price file that it may name.
package config

import (
	_ "embed" // for the example pool
	"fmt"
	"path/filepath"

	"github.com/routerd/routerd/internal/auth"
	"github.com/routerd/routerd/internal/cluster"
	"github.com/routerd/routerd/internal/otlp"
	"github.com/routerd/routerd/internal/textfile"
	"github.com/routerd/routerd/pkg/router"
)

// The addresses that a daemon listens on unless it is told otherwise.
const (
	DefaultGRPC = "127.0.0.1:7410"
	DefaultHTTP = "127.0.0.1:7411"
)

const maxFileBytes = 1 << 20

//go:embed builtin.yaml
var builtin []byte

// Config is the whole configuration file. Here and in every struct below it, a field tagged
// config:"path" is resolved against the file's folder.
type Config struct {
	router.Config `yaml:",inline"`

	Listen  Listen          `yaml:"listen"`
	State   string          `yaml:"state" config:"path"`
	Cluster *cluster.Config `yaml:"cluster"`
	Prices  *Prices         `yaml:"prices"`
	TLS     *TLS            `yaml:"tls"`
	Auth    auth.Config     `yaml:"auth"`
	Log     Log             `yaml:"log"`

	Evaluations []otlp.Evaluation `yaml:"evaluations"`
	// Warnings tell of values that are valid and probably wrong. Each starts with the path of its key.
	Warnings []string `yaml:"-"`
}

// Listen holds addresses, each host:port or unix:PATH.
type Listen struct {
	GRPC string `yaml:"grpc"`
	HTTP string `yaml:"http"`
}

// Log says what the daemon writes about its work.
type Log struct {
	Level     string `yaml:"level"`
	Format    string `yaml:"format"`
	Decisions string `yaml:"decisions" config:"path"`
}

// Load reads and validates the file at path, or the built-in example if path is empty.
// It reads no token, key or certificate, so a file can be checked where those are absent.
func Load(path string) (Config, error) {
	if path == "" {
		return read(builtin, ".")
	}
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return Config{}, err
	}
	c, err := read(text, filepath.Dir(path))
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

func read(text []byte, dir string) (Config, error) {
	c, lines, err := decode(text, dir)
	if err != nil {
		return Config{}, err
	}
	if err := c.fillPrices(); err != nil {
		return Config{}, lines.locate(err)
	}
	if err := c.validate(); err != nil {
		return Config{}, lines.locate(err)
	}
	c.Warnings = append(c.Warnings, c.trialWarnings()...)
	return c, nil
}

func defaults() Config {
	return Config{
		Listen: Listen{GRPC: DefaultGRPC, HTTP: DefaultHTTP},
		State:  "routerd.db",
		Log:    Log{Level: "info", Format: "text"},
	}
}
