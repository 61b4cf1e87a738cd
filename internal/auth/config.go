package auth

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/routerd/routerd/internal/textfile"
)

const maxTokenBytes = 4096

// Config is the auth section of the configuration file.
type Config struct {
	Tokens         []Token  `yaml:"tokens"`
	AllowAnonymous bool     `yaml:"allow_anonymous"` // lets a daemon without tokens listen beyond loopback
	Hosts          []string `yaml:"hosts"`           // further names by which such a daemon is reached over HTTP
}

// Token says where a secret is kept, and what its bearer may do.
type Token struct {
	Role     Role     `yaml:"role"`
	File     string   `yaml:"file" config:"path"`
	Env      string   `yaml:"env"`
	Pools    []string `yaml:"pools"`    // nil: every pool
	Provider string   `yaml:"provider"` // whom a bidder speaks for
}

// Validate reads no secret. An error starts with the key at fault.
func (c Config) Validate() error {
	if c.AllowAnonymous && len(c.Tokens) > 0 {
		return errors.New("allow_anonymous: cannot be set together with tokens")
	}
	for i, token := range c.Tokens {
		if err := token.validate(); err != nil {
			return fmt.Errorf("tokens[%d].%w", i, err)
		}
	}
	return nil
}

func (t Token) validate() error {
	switch {
	case !slices.Contains(everyRole, t.Role):
		return fmt.Errorf("role: must be gateway, feedback, reward, bidder or admin, got %q", t.Role)
	case (t.File == "") == (t.Env == ""):
		return errors.New("file: give exactly one of file and env")
	case t.Pools != nil && len(t.Pools) == 0:
		return errors.New("pools: is empty; leave it out to allow every pool")
	case t.Role == Bidder && t.Provider == "":
		return errors.New("provider: is required for a bidder")
	case t.Role != Bidder && t.Provider != "":
		return errors.New("provider: is only for a bidder")
	}
	return nil
}

// secret reads the token. No error repeats any of it.
func (t Token) secret() (string, error) {
	source, text := "env: $"+t.Env, os.Getenv(t.Env)
	if t.File != "" {
		content, err := textfile.Read(t.File, maxTokenBytes)
		if err != nil {
			return "", fmt.Errorf("file: %w", err)
		}
		source, text = "file: "+t.File, string(content)
	}
	secret := strings.TrimSpace(text)
	switch {
	case secret == "":
		return "", fmt.Errorf("%s holds no token", source)
	case len(text) > maxTokenBytes:
		return "", fmt.Errorf("%s is longer than %d bytes", source, maxTokenBytes)
	case strings.ContainsFunc(secret, func(r rune) bool { return r <= ' ' || r > '~' }):
		return "", fmt.Errorf("%s must hold one token of printable ASCII, without spaces", source)
	}
	return secret, nil
}
