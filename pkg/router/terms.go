package router

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Terms returns the settings that replicas should agree on: by the path of their key, as text.
func (r *Router) Terms() map[string]string {
	settings := r.settings.Load()
	terms := map[string]string{
		"decisions": fmt.Sprintf("max_age %v, max_count %d", settings.maxAge, settings.maxCount),
		"pools":     strings.Join(slices.Sorted(maps.Keys(settings.pools)), ", "),
	}
	for name, p := range settings.pools {
		for key, value := range p.terms() {
			terms["pools."+name+"."+key] = value
		}
	}
	return terms
}

func (p *pool) terms() map[string]string {
	terms := map[string]string{
		"embedder":  p.roster.Embedder,
		"value_usd": fmt.Sprint(p.valueUSD),
		"policy":    fmt.Sprintf("%s, payment %s, mu %v, reserve %v", p.rules.Policy, p.rules.Payment, p.rules.Mu, p.rules.Reserve),
		"budget":    "none",
		"baseline":  "none",
	}
	var ids []string
	for _, provider := range p.providers {
		ids = append(ids, provider.Id)
		price := priceAt(provider.Listing, 1)
		offer := fmt.Sprintf("input %v, output %v, cached_input %v", price.Input, price.Output, price.CachedInput)
		if provider.prior != nil {
			offer += fmt.Sprintf(", bidding from %v", provider.prior.Floor())
		}
		terms["providers."+provider.Id] = offer
	}
	terms["providers"] = strings.Join(ids, ", ")
	if b := p.budget; b != nil {
		terms["budget"] = fmt.Sprintf("$%v per %s", toUSD(b.limit), strings.ToLower(strings.TrimPrefix(b.period.String(), "PERIOD_")))
	}
	if p.roster.BaselineProvider != "" {
		terms["baseline"] = fmt.Sprintf("%s at share %v", p.roster.BaselineProvider, p.roster.BaselineShare)
	}
	return terms
}
