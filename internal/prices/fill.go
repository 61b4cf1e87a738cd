package prices

import (
	"cmp"
	"math"
	"slices"

	"github.com/routerd/routerd/pkg/router"
)

// Fill gives a provider the keys that it lacks.
func (m Model) Fill(p *router.ProviderConfig) {
	p.Price = m.Complete(p.Price)
	// A window that the operator states, such as a larger one in preview, stands for the input limit.
	if p.ContextWindow == nil {
		p.MaxInputTokens = cmp.Or(p.MaxInputTokens, m.MaxInputTokens)
	}
	p.MaxOutputTokens = cmp.Or(p.MaxOutputTokens, m.MaxOutputTokens)
	if p.Capabilities == nil {
		p.Capabilities = m.Capabilities
	}
}

// Complete returns the operator's own price with what it lacks. An own price for input or output
// is taken as a discount, and moves the list's other prices for input or output in proportion.
func (m Model) Complete(own router.PriceConfig) router.PriceConfig {
	list := m.Price
	in, out := ratio(own.Input, list.Input), ratio(own.Output, list.Output)
	complete := func(own, list router.PriceTier) router.PriceTier {
		if in != 1 {
			list.CachedInput = nil // a negotiated price need not come with the list's discount
		}
		for i, rate := range inputRates(&own) {
			*rate = cmp.Or(*rate, scaled(*inputRates(&list)[i], in))
		}
		for i, rate := range outputRates(&own) {
			*rate = cmp.Or(*rate, scaled(*outputRates(&list)[i], out))
		}
		own.RequestUSD, own.WebSearchUSD = cmp.Or(own.RequestUSD, list.RequestUSD), cmp.Or(own.WebSearchUSD, list.WebSearchUSD)
		own.GroundedPromptUSD = cmp.Or(own.GroundedPromptUSD, list.GroundedPromptUSD)
		return own
	}
	base := complete(asTier(own), asTier(list))
	own.Input, own.Output, own.CachedInput, own.OtherPrices = base.Input, base.Output, base.CachedInput, base.OtherPrices
	if own.Tiers != nil || list.Tiers == nil {
		return own
	}
	var tiers []router.PriceTier
	for _, listed := range *list.Tiers {
		tier := complete(router.PriceTier{
			AboveTokens: listed.AboveTokens, ServiceTier: listed.ServiceTier, Region: listed.Region,
			HoursUTC: listed.HoursUTC, Weekdays: listed.Weekdays, Multiplier: listed.Multiplier,
		}, listed)
		isSet := func(rate **float64) bool { return *rate != nil }
		if tier.Multiplier != nil || slices.ContainsFunc(append(inputRates(&tier), outputRates(&tier)...), isSet) {
			tiers = append(tiers, tier)
		}
	}
	own.Tiers = &tiers
	return own
}

func asTier(p router.PriceConfig) router.PriceTier {
	return router.PriceTier{Input: p.Input, Output: p.Output, CachedInput: p.CachedInput, OtherPrices: p.OtherPrices}
}

func inputRates(t *router.PriceTier) []**float64 {
	return []**float64{&t.Input, &t.CachedInput, &t.CacheWrite, &t.CacheWrite1h, &t.AudioInput, &t.ImageInput, &t.CachedAudio}
}

func outputRates(t *router.PriceTier) []**float64 {
	return []**float64{&t.Output, &t.Reasoning, &t.AudioOutput, &t.ImageOutput}
}

// ratio is NaN where the list has no price to compare with.
func ratio(own, list *float64) float64 {
	switch {
	case own == nil || same(own, list):
		return 1
	case list == nil || *list == 0:
		return math.NaN()
	}
	return *own / *list
}

func scaled(price *float64, by float64) *float64 {
	if price == nil || math.IsNaN(by) {
		return nil
	}
	return new(math.Round(*price*by*1e9) / 1e9)
}
