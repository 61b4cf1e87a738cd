// Package trust carries, from the access rules to the router, how much a caller's feedback may change.
package trust

import "context"

// Level is how much a caller's feedback may change.
type Level int

const (
	// Gateway made the calls, so its word settles them. It is the level of a caller without a token.
	Gateway Level = iota
	// Grader may send rewards, and fill in what no gateway has reported. It has no effect on health.
	Grader
	// RewardsOnly may send nothing but rewards.
	RewardsOnly
)

type key struct{}

// With sets the level of the calls made with the returned context.
func With(ctx context.Context, level Level) context.Context {
	return context.WithValue(ctx, key{}, level)
}

// Of returns the level that With set, or Gateway.
func Of(ctx context.Context) Level {
	level, _ := ctx.Value(key{}).(Level)
	return level
}
