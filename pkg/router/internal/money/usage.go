package money

import (
	"cmp"
	"errors"
	"fmt"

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
func CheckUsage(usage *routerdv1.Usage) error {
	if usage.GetCachedInputTokens() > max(usage.GetInputTokens(), 0) {
		return errors.New("usage.cached_input_tokens: is part of input_tokens, so cannot be more")
	}
	return cmp.Or(
		CheckTokens("usage.input_tokens", usage.GetInputTokens()),
		CheckTokens("usage.output_tokens", usage.GetOutputTokens()),
		CheckTokens("usage.cached_input_tokens", usage.GetCachedInputTokens()),
	)
}

// AddUsage adds the tokens of one call to totals.
func AddUsage(totals *routerdv1.Totals, usage *routerdv1.Usage) {
	totals.InputTokens += int64(usage.InputTokens)
	totals.CachedInputTokens += int64(usage.CachedInputTokens)
	totals.OutputTokens += int64(usage.OutputTokens)
}
