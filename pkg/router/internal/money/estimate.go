package money

import (
	"slices"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Tokens is a prediction of a call's usage.
type Tokens struct {
	Input float64
	// The parts of Input that are read from the provider's cache, and written to it.
	Cached, Written float64
	Output          float64
}

// ExpectedUSD returns the list cost of a call that is yet to be made.
func ExpectedUSD(list *record.Listing, terms Terms, t Tokens) float64 {
	r := ratesFor(list, terms, int64(t.Input))
	if terms.LongCache {
		r[cacheWrite] = r[cacheWrite1h]
	}
	// Some lists price a write at 0 to say that it costs nothing extra.
	r[cacheWrite] = max(r[cacheWrite], r[input])
	return r.usd(&[kinds]float64{input: t.Input - t.Cached - t.Written, cachedInput: t.Cached, cacheWrite: t.Written, output: t.Output, request: 1})
}

func (r *rates) usd(units *[kinds]float64) float64 {
	nano := 0.0
	for k, n := range units {
		nano += n * float64(r[k])
	}
	return nano / nanoPerUSD / unitsPerRate
}

// A request does not limit what a provider's own tools add to it, so these are allowances.
const (
	// What a search adds to the input. OpenAI bills its small models this much for each.
	searchResultTokens = 8000
	// The least that is allowed for a compaction's summary or an advisor's advice.
	extraPassTokens = 8000
)

// WorstUSD returns the most that a request can cost at list price, with answers of up to answerTokens.
// Every token counts at the highest rate that could apply to it.
func WorstUSD(list *record.Listing, terms Terms, traits *routerdv1.Traits, inputTokens int, answerTokens float64) float64 {
	searches := float64(max(traits.GetMaxWebSearches(), 0))
	prompt := float64(max(inputTokens, int(traits.GetInputTokensHigh()))) + searches*searchResultTokens
	r := highestRates(list, terms, traits, int64(prompt), false)
	usd := r.usd(&[kinds]float64{
		input: prompt, output: answerTokens * float64(max(traits.GetAnswers(), 1)),
		request: 1, webSearch: searches, groundedPrompt: min(searches, 1),
	})
	for _, pass := range []string{"compaction", "advisor"} {
		if slices.Contains(traits.GetUses(), pass) {
			r := highestRates(list, terms, traits, int64(prompt), pass == "advisor")
			usd += r.usd(&[kinds]float64{input: prompt, output: max(answerTokens, extraPassTokens)})
		}
	}
	return usd
}

// highestRates returns, for input, for output and for each fee, the highest rate that a request
// could meet. No discount counts: a provider may serve a flex request at the standard price.
func highestRates(list *record.Listing, terms Terms, traits *routerdv1.Traits, prompt int64, anyModel bool) rates {
	r, multiplier := baseRates(list), 1.0
	for _, tier := range list.Tiers {
		if anyModel {
			terms.model = tier.Model
		}
		if terms.meet(list, tier, prompt) {
			for k, rate := range tier.Rates {
				r[k] = max(r[k], rate)
			}
			multiplier *= max(tier.Multiplier, 1)
		}
	}
	r.complete(multiplier)
	// OpenAI writes to its cache unasked, and a model that can draw needs no leave to.
	r[input], r[output] = max(r[input], r[cachedInput], r[cacheWrite]), max(r[output], r[reasoning], r[imageOutput])
	if terms.LongCache {
		r[input] = max(r[input], r[cacheWrite1h])
	}
	if slices.Contains(traits.GetUses(), "audio") {
		r[input], r[output] = max(r[input], r[audioInput], r[cachedAudio]), max(r[output], r[audioOutput])
	}
	if slices.Contains(traits.GetUses(), "vision") || slices.Contains(traits.GetUses(), "pdf") {
		r[input] = max(r[input], r[imageInput])
	}
	return r
}
