package money

import (
	"cmp"
	"fmt"

	"github.com/routerd/routerd/internal/usage"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// MaxTokens bounds every count of tokens.
const MaxTokens = 1_000_000_000

// CheckTokens refuses a count that is negative or above MaxTokens.
func CheckTokens(field string, tokens int32) error {
	if tokens < 0 || tokens > MaxTokens {
		return fmt.Errorf("%s: must be from 0 to %d, got %d", field, MaxTokens, tokens)
	}
	return nil
}

// CheckUsage refuses usage that cannot be priced. Absent usage passes.
func CheckUsage(u *routerdv1.Usage) error {
	if u == nil {
		return nil
	}
	if err := cmp.Or(CheckTokens("input_tokens", u.InputTokens), CheckTokens("output_tokens", u.OutputTokens), usage.Check(u)); err != nil {
		return fmt.Errorf("usage.%w", err)
	}
	return nil
}

// AddUsage adds the tokens of one call to totals.
func AddUsage(totals *routerdv1.Totals, u *routerdv1.Usage) {
	totals.InputTokens += int64(u.InputTokens)
	totals.CachedInputTokens += int64(u.CachedInputTokens)
	totals.CacheWriteTokens += int64(u.CacheWriteTokens)
	totals.OutputTokens += int64(u.OutputTokens)
}
