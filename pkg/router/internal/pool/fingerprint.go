package pool

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// fingerprint hashes the values that replicas must agree on to share a model. It is stored, but may
// change between releases: a new fingerprint starts from a copy of the latest model.
// Describe must show each of these values.
func (p *Pool) fingerprint() uint64 {
	values := []any{p.List, p.ValueUSD, p.Rules}
	for _, provider := range p.Providers {
		values = append(values, provider.bidding)
	}
	if p.Budget != nil {
		values = append(values, p.Budget.Cap, p.Budget.Period)
	}
	encoded, _ := json.Marshal(values) // checked numbers are finite, so they encode
	return record.Hash(encoded)
}

// Describe returns the settings that replicas should agree on: by the path of their key, as text.
func (s *Settings) Describe() map[string]string {
	described := map[string]string{
		"decisions": fmt.Sprintf("max_age %v, max_count %d", s.MaxAge, s.MaxCount),
		"pools":     strings.Join(slices.Sorted(maps.Keys(s.Pools)), ", "),
	}
	for name, p := range s.Pools {
		for key, value := range p.describe() {
			described["pools."+name+"."+key] = value
		}
	}
	return described
}

func (p *Pool) describe() map[string]string {
	described := map[string]string{
		"embedder":  p.List.Embedder,
		"value_usd": fmt.Sprint(p.ValueUSD),
		"policy":    fmt.Sprintf("%s, payment %s, mu %v, reserve %v", p.Rules.Policy, p.Rules.Payment, p.Rules.Mu, p.Rules.Reserve),
		"horizon":   fmt.Sprint(p.Rules.Horizon),
		"budget":    p.Budget.String(),
		"trials":    p.Trials.String(),
		"baseline":  "none",
	}
	described["wait_usd_per_second"] = fmt.Sprint(p.WaitUSDPerSecond)
	var ids []string
	for _, provider := range p.Providers {
		ids = append(ids, provider.Id)
		offer := money.Describe(provider.Listing)
		if provider.Model != "" {
			offer += ", model " + provider.Model
		}
		if provider.SendAs != "" {
			offer += ", send_as " + provider.SendAs
		}
		if limits, limited := p.RateLimits[provider.Id]; limited {
			offer += fmt.Sprintf(", requests_per_minute %d, tokens_per_minute %d", limits.Requests, limits.Tokens)
		}
		if provider.Prior != nil {
			offer += ", " + provider.bidding.String()
		}
		described["providers."+provider.Id] = offer
	}
	described["providers"] = strings.Join(ids, ", ")
	described["keep_quality"] = "none"
	if p.List.KeepProvider != "" {
		described["keep_quality"] = fmt.Sprintf("%v of %s", p.List.KeepShare, p.List.KeepProvider)
	}
	if p.List.BaselineProvider != "" {
		described["baseline"] = fmt.Sprintf("%s at share %v", p.List.BaselineProvider, p.List.BaselineShare)
	}
	return described
}
