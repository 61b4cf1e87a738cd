package pool

import (
	"cmp"
	"fmt"

	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/ratelimit"
)

func newRateLimits(providers []ProviderConfig) (ratelimit.Rules, error) {
	rules := ratelimit.Rules{}
	for i, c := range providers {
		if err := cmp.Or(
			check.Positive("requests_per_minute", check.Or(c.RequestsPerMinute, 1)),
			check.Positive("tokens_per_minute", check.Or(c.TokensPerMinute, 1)),
		); err != nil {
			return nil, fmt.Errorf("providers[%d].%w", i, err)
		}
		if c.RequestsPerMinute != nil || c.TokensPerMinute != nil {
			rules[c.ID] = ratelimit.Limits{Requests: int64(check.Or(c.RequestsPerMinute, 0)), Tokens: int64(check.Or(c.TokensPerMinute, 0))}
		}
	}
	return rules, nil
}
