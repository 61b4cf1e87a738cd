package config

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/routerd/routerd/internal/auth"
	"github.com/routerd/routerd/internal/otlp"
	"github.com/routerd/routerd/pkg/router"
)

// validate returns the first fault, starting with the path of its key.
func (c Config) validate() error {
	if err := c.Validate(); err != nil {
		return err
	}
	if err := c.Cluster.Validate(); err != nil {
		return fmt.Errorf("cluster.%w", err)
	}
	if err := otlp.Validate(c.Evaluations, c.Pools); err != nil {
		return err
	}
	if err := c.Auth.Validate(); err != nil {
		return fmt.Errorf("auth.%w", err)
	}
	for i, token := range c.Auth.Tokens {
		if err := c.checkScope(token); err != nil {
			return fmt.Errorf("auth.tokens[%d].%w", i, err)
		}
	}
	switch {
	case c.State == "":
		return errors.New("state: must name a file")
	case c.TLS != nil && c.TLS.CertFile == "":
		return errors.New("tls.cert_file: is required")
	case c.TLS != nil && c.TLS.KeyFile == "":
		return errors.New("tls.key_file: is required")
	case !slices.Contains([]string{"debug", "info", "warn", "error"}, c.Log.Level):
		return fmt.Errorf("log.level: must be debug, info, warn or error, got %q", c.Log.Level)
	case c.Log.Format != "text" && c.Log.Format != "json":
		return fmt.Errorf("log.format: must be text or json, got %q", c.Log.Format)
	}
	return c.CheckListen()
}

// checkScope catches a token that is confined to something misspelt, and so could do nothing.
func (c Config) checkScope(token auth.Token) error {
	pools := token.Pools
	if pools == nil {
		pools = slices.Collect(maps.Keys(c.Pools))
	}
	hasProvider := token.Provider == ""
	for _, name := range pools {
		pool, ok := c.Pools[name]
		if !ok {
			return fmt.Errorf("pools: there is no pool %q", name)
		}
		hasProvider = hasProvider || slices.ContainsFunc(pool.Providers, func(p router.ProviderConfig) bool {
			return p.ID == token.Provider
		})
	}
	if !hasProvider {
		return fmt.Errorf("provider: none of the token's pools has a provider %q", token.Provider)
	}
	return nil
}

// CheckListen refuses a malformed address, and one that would open the daemon to a network
// by accident. Call it again after overriding Listen.
func (c Config) CheckListen() error {
	if err := c.checkAddress(c.Listen.GRPC); err != nil {
		return fmt.Errorf("listen.grpc: %w", err)
	}
	if err := c.checkAddress(c.Listen.HTTP); err != nil {
		return fmt.Errorf("listen.http: %w", err)
	}
	return nil
}

func (c Config) checkAddress(address string) error {
	if path, ok := SocketPath(address); ok && path != "" {
		return nil
	}
	host, port, _ := net.SplitHostPort(address)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return fmt.Errorf("must be host:port or unix:PATH, got %q", address)
	}
	local := host == "localhost" || net.ParseIP(host).IsLoopback()
	if !local && len(c.Auth.Tokens) == 0 && !c.Auth.AllowAnonymous {
		return fmt.Errorf("%s is open to other machines and there are no tokens: add auth.tokens, or set auth.allow_anonymous: true", address)
	}
	return nil
}

// SocketPath returns the path in an address of the form unix:PATH or unix://PATH.
func SocketPath(address string) (string, bool) {
	path, ok := strings.CutPrefix(address, "unix:")
	return strings.TrimPrefix(path, "//"), ok
}
