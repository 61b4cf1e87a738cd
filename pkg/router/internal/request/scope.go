package request

import (
	"context"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

type scopeKey struct{}

// Scope is the pools that a caller may touch. An empty one allows all.
type Scope []string

// WithScope confines the calls made with the returned context.
func WithScope(ctx context.Context, s Scope) context.Context {
	return context.WithValue(ctx, scopeKey{}, s)
}

// ScopeOf returns the scope that WithScope set, if any.
func ScopeOf(ctx context.Context) Scope {
	s, _ := ctx.Value(scopeKey{}).(Scope)
	return s
}

// Allows reports whether the caller may touch a pool.
func (s Scope) Allows(poolName string) bool { return len(s) == 0 || slices.Contains(s, poolName) }

// Check is Allows as an error.
func (s Scope) Check(poolName string) error {
	if !s.Allows(poolName) {
		return status.Errorf(codes.PermissionDenied, "pool: no access to %.64q", poolName)
	}
	return nil
}

// Select returns the pools that a listing covers: the one named, or all that the caller may see.
func (s Scope) Select(poolName string) (Scope, error) {
	if poolName == "" {
		return s, nil
	}
	return Scope{poolName}, s.Check(poolName)
}
