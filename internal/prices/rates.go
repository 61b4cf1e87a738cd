package prices

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/routerd/routerd/internal/parse"
	"github.com/routerd/routerd/pkg/router"
)

// rateOf returns the place in a tier of a field's price per token, or nil if it is not one.
func rateOf(t *router.PriceTier, field string) **float64 {
	return map[string]**float64{
		"input_cost_per_token":                       &t.Input,
		"output_cost_per_token":                      &t.Output,
		"cache_read_input_token_cost":                &t.CachedInput,
		"input_cost_per_token_cache_hit":             &t.CachedInput,
		"cache_creation_input_token_cost":            &t.CacheWrite,
		"cache_creation_input_token_cost_above_1hr":  &t.CacheWrite1h,
		"cache_creation_input_token_cost_above_12hr": &t.CacheWrite1h,
		"input_cost_per_audio_token":                 &t.AudioInput,
		"input_cost_per_image_token":                 &t.ImageInput,
		"cache_read_input_audio_token_cost":          &t.CachedAudio,
		"output_cost_per_reasoning_token":            &t.Reasoning,
		"output_cost_per_audio_token":                &t.AudioOutput,
		"output_cost_per_image_token":                &t.ImageOutput,
	}[field]
}

// rateField splits input_cost_per_token_above_200k_tokens_priority into its price and conditions.
var rateField = regexp.MustCompile(`^(.+?)(?:_above_(\d+k?)_tokens)?(?:_(priority|flex|balanced|ultrafast|batch)(?:es)?)?$`)

// rates reads the prices per token: those of an ordinary call, and a tier for each length of prompt and service tier.
func (r *reader) rates() (base router.PriceTier, tiers []router.PriceTier) {
	for _, field := range slices.Sorted(maps.Keys(r.entry)) {
		parts := rateField.FindStringSubmatch(field)
		if parts == nil || rateOf(&base, parts[1]) == nil || r.entry[field] == nil {
			continue
		}
		tier := &base
		if above, _ := parse.Count(parts[2]); above > 0 || parts[3] != "" {
			i := slices.IndexFunc(tiers, func(t router.PriceTier) bool { return t.AboveTokens == int(above) && t.ServiceTier == parts[3] })
			if i < 0 {
				i, tiers = len(tiers), append(tiers, router.PriceTier{AboveTokens: int(above), ServiceTier: parts[3]})
			}
			tier = &tiers[i]
		}
		rate, price := rateOf(tier, parts[1]), r.perMillion(field)
		if *rate = cmp.Or(*rate, price); **rate != *price {
			r.ignore(field) // it shares its place with another field, and they differ
		}
	}
	slices.SortFunc(tiers, func(a, b router.PriceTier) int {
		return cmp.Or(cmp.Compare(a.ServiceTier, b.ServiceTier), cmp.Compare(a.AboveTokens, b.AboveTokens))
	})
	return base, tiers
}

// price reads every cost field that routerd can apply.
func (r *reader) price(host string) router.PriceConfig {
	base, tiers := r.rates()
	if ranges := r.ranges(base); len(ranges) > 0 {
		base, tiers = ranges[0], append(ranges[1:], tiers...)
	}
	tiers = append(tiers, r.offPeak()...)
	for i := range tiers {
		// Reasoning is output, so a tier's output price holds for it unless the tier has another.
		if base.Reasoning != nil && !same(base.Reasoning, base.Output) {
			tiers[i].Reasoning = cmp.Or(tiers[i].Reasoning, tiers[i].Output)
		}
	}
	if same(base.Reasoning, base.Output) {
		base.Reasoning = nil
	}
	// Some cached prices are a rounding above the input price.
	if base.Input != nil && base.CachedInput != nil && *base.CachedInput > *base.Input {
		base.CachedInput = base.Input
	}
	applyHostRules(host, &base, tiers)
	base.RequestUSD = r.number("input_cost_per_request")
	r.searchFee(host, &base)

	price := router.PriceConfig{Input: base.Input, Output: base.Output, CachedInput: base.CachedInput, OtherPrices: base.OtherPrices}
	if tiers = append(tiers, r.multipliers()...); len(tiers) > 0 {
		price.Tiers = &tiers
	}
	return price
}

func same(a, b *float64) bool { return a != nil && b != nil && *a == *b }

// applyHostRules adds what LiteLLM keeps in its code, and not in the file.
func applyHostRules(host string, base *router.PriceTier, tiers []router.PriceTier) {
	switch {
	case host == "fireworks_ai" && base.CachedInput == nil && base.Input != nil:
		base.CachedInput = new(*base.Input / 2)
	case host == "xai": // a prompt that reaches the threshold has the higher price
		for i := range tiers {
			tiers[i].AboveTokens = max(tiers[i].AboveTokens-1, 0)
		}
	}
}

// searchFee reads the fee for the context size that a request gets unless it asks for another.
func (r *reader) searchFee(host string, into *router.PriceTier) {
	const field = "search_context_cost_per_query"
	fee, usual := &into.WebSearchUSD, "search_context_size_medium"
	switch unit := r.text("web_search_billing_unit"); {
	case host == "perplexity":
		usual = "search_context_size_low"
	case unit == "per_prompt", unit == "" && (host == "gemini" || strings.HasPrefix(host, "vertex_ai-language")):
		fee = &into.GroundedPromptUSD
	}
	if _, bySize := r.entry[field].(map[string]any); !bySize {
		*fee = r.number(field)
		return
	}
	sizes := r.objects(field)[0]
	*fee = sizes.number(usual)
	for size := range sizes.entry {
		if !same(sizes.number(size), *fee) {
			sizes.ignore(size)
		}
	}
}
