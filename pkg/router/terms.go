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
		path := "pools." + name
		var ids []string
		for _, provider := range p.providers {
			ids = append(ids, provider.Id)
			price := priceAt(provider.Listing, 1)
			offer := fmt.Sprintf("input %v, output %v, cached_input %v", price.Input, price.Output, price.CachedInput)
			if provider.prior != nil {
				offer += fmt.Sprintf(", bidding from %v", provider.prior.Floor())
			}
			terms[path+".providers."+provider.Id] = offer
		}
		terms[path+".providers"] = strings.Join(ids, ", ")
		terms[path+".embedder"] = p.roster.Embedder
		terms[path+".value_usd"] = fmt.Sprint(p.valueUSD)
		terms[path+".policy"] = fmt.Sprintf("%s, payment %s, mu %v, reserve %v", p.rules.Policy, p.rules.Payment, p.rules.Mu, p.rules.Reserve)
		terms[path+".budget"], terms[path+".baseline"] = "none", "none"
		if b := p.budget; b != nil {
			terms[path+".budget"] = fmt.Sprintf("$%v per %s", toUSD(b.limit), strings.ToLower(strings.TrimPrefix(b.period.String(), "PERIOD_")))
		}
		if p.roster.BaselineProvider != "" {
			terms[path+".baseline"] = fmt.Sprintf("%s at share %v", p.roster.BaselineProvider, p.roster.BaselineShare)
		}
	}
	return terms
}
