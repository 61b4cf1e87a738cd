// Package auth decides who may call what, by one table of rules for every transport.
package auth

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/trust"
	"github.com/routerd/routerd/pkg/router"
)

// Policy is a Config with its secrets read. It never changes: a reload makes a new one.
type Policy struct {
	config Config
	// Looking up a hash takes no longer for a guess that is nearly right.
	tokens map[[sha256.Size]byte]*Token
}

// caller is what Authorize leaves in a context.
type caller struct {
	*Token
	hash [sha256.Size]byte
}

type callerKey struct{}

// Load reads the tokens of a valid Config.
func Load(c Config) (*Policy, error) {
	p := &Policy{config: c, tokens: map[[sha256.Size]byte]*Token{}}
	for i, token := range c.Tokens {
		secret, err := token.secret()
		if err != nil {
			return nil, fmt.Errorf("auth.tokens[%d].%w", i, err)
		}
		hash := sha256.Sum256([]byte(secret))
		if p.tokens[hash] != nil {
			return nil, fmt.Errorf("auth.tokens[%d]: has the same secret as an earlier token", i)
		}
		p.tokens[hash] = &token
	}
	return p, nil
}

// Authorize admits a call that came with the given Authorization header, or refuses it with a
// gRPC status. The context that it returns confines the router to the token's pools.
func (p *Policy) Authorize(ctx context.Context, method, header string) (context.Context, error) {
	rule, known := rules[method]
	if !known {
		return nil, status.Errorf(codes.Unimplemented, "unknown method %.200q", method)
	}
	if rule.public || len(p.tokens) == 0 {
		return ctx, nil
	}
	scheme, secret, _ := strings.Cut(header, " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return nil, status.Error(codes.Unauthenticated, `a token is required: send "authorization: Bearer TOKEN"`)
	}
	hash := sha256.Sum256([]byte(strings.TrimSpace(secret)))
	token := p.tokens[hash]
	switch {
	case token == nil:
		return nil, status.Error(codes.Unauthenticated, "the token is not valid")
	case !slices.Contains(rule.roles, token.Role):
		return nil, status.Errorf(codes.PermissionDenied, "a token of role %s may not call %s; these may: %s", token.Role, method, rule.roles)
	case token.Pools != nil && rule.allPools:
		return nil, status.Errorf(codes.PermissionDenied, "%s covers every pool, and the token is confined to some", method)
	case token.Pools != nil:
		ctx = router.WithPools(ctx, token.Pools)
	}
	return context.WithValue(trust.With(ctx, trustLevels[token.Role]), callerKey{}, caller{token, hash}), nil
}

// StillAdmits reports whether a stream that an earlier policy admitted has the same rights under p.
func (p *Policy) StillAdmits(ctx context.Context, method string) bool {
	if rules[method].public || len(p.tokens) == 0 {
		return true
	}
	was, _ := ctx.Value(callerKey{}).(caller)
	now := p.tokens[was.hash]
	return now != nil && now.Role == was.Role && slices.Equal(now.Pools, was.Pools)
}

// ConfineProvider holds a bidder to its own provider: it fills in an empty field, and refuses
// a rival's id. Other callers may name anyone.
func ConfineProvider(ctx context.Context, provider *string) error {
	c, ok := ctx.Value(callerKey{}).(caller)
	if !ok || c.Role != Bidder {
		return nil
	}
	if *provider != "" && *provider != c.Provider {
		return status.Errorf(codes.PermissionDenied, "provider: the token speaks only for %q", c.Provider)
	}
	*provider = c.Provider
	return nil
}

// SeesAllPools reports whether the caller's token, if any, is good for every pool.
func SeesAllPools(ctx context.Context) bool {
	c, ok := ctx.Value(callerKey{}).(caller)
	return !ok || c.Pools == nil
}
