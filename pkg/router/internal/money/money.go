// Package money turns prices and usage into money, for estimates, reservations and the ledger.
// Every price rule is here. Amounts are in nanodollars, so that sums are exact.
package money

import (
	"encoding/json"
	"fmt"
	"math"
	"math/bits"
	"strings"

	"github.com/routerd/routerd/internal/usage"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const nanoPerUSD = 1e9

// ToNano rounds dollars to nanodollars.
func ToNano(usd float64) int64 { return int64(math.Round(usd * nanoPerUSD)) }

// ToUSD is the inverse of ToNano.
func ToUSD(nano int64) float64 { return float64(nano) / nanoPerUSD }

// scale returns a share of a price, in whole nanodollars. The list price itself stays exact.
func scale(price int64, share float64) int64 {
	if share == 1 {
		return price
	}
	return int64(math.Round(float64(price) * share))
}

// PriceAt returns a share of the list price for a prompt of this length.
func PriceAt(list *record.Listing, terms Terms, prompt int, share float64) *routerdv1.Price {
	r := ratesFor(list, terms, int64(prompt))
	usd := func(kind int) float64 { return ToUSD(scale(r[kind], share)) }
	return &routerdv1.Price{
		Input: usd(input), Output: usd(output), CachedInput: usd(cachedInput), CacheWrite: usd(cacheWrite), CacheWrite_1H: usd(cacheWrite1h),
	}
}

// ListPrice returns the price of a short, ordinary call.
func ListPrice(list *record.Listing) *routerdv1.Price {
	return PriceAt(list, Terms{Region: "global"}, 0, 1)
}

// Describe returns a list price as text, which differs whenever the price does.
func Describe(list *record.Listing) string {
	text := fmt.Sprintf("input %v, output %v, cached_input %v", ToUSD(list.Input), ToUSD(list.Output), ToUSD(list.CachedInput))
	if len(list.Tiers) == 0 {
		return text
	}
	others, _ := json.Marshal([]any{list.Tiers, list.Region}) // checked numbers are finite, so they encode
	return fmt.Sprintf("%s, other prices with the hash %x", text, record.Hash(others))
}

// Charge returns what checked usage costs at a share of list price. It rounds once, to the nearest nanodollar.
func Charge(list *record.Listing, asked Terms, share float64, u *routerdv1.Usage) int64 {
	high, low := uint64(0), uint64(unitsPerRate/2) // 128 bits
	terms := asked.served(u)
	add := func(part *routerdv1.Usage, requests int32) {
		r := ratesFor(list, terms, int64(part.InputTokens))
		for k, n := range units(part, requests) {
			h, l := bits.Mul64(uint64(n), uint64(scale(r[k], share)))
			var carry uint64
			low, carry = bits.Add64(low, l, 0)
			high += h + carry
		}
	}
	if len(u.Steps) == 0 {
		add(u, 1)
	} else {
		add(usage.Rest(u), 1)
	}
	for _, step := range u.Steps {
		terms.model = strings.ToLower(step.Model)
		add(step, 0)
	}
	if high >= unitsPerRate/2 {
		return math.MaxInt64
	}
	nano, _ := bits.Div64(high, low, unitsPerRate)
	return int64(nano)
}

// units splits usage into the kinds that have a price. Each token is of one kind.
func units(u *routerdv1.Usage, requests int32) [kinds]int32 {
	return [kinds]int32{
		input:          u.InputTokens - u.CachedInputTokens - u.CacheWriteTokens - u.AudioInputTokens - u.ImageInputTokens,
		output:         u.OutputTokens - u.ReasoningTokens - u.AudioOutputTokens - u.ImageOutputTokens,
		cachedInput:    u.CachedInputTokens - u.CachedAudioTokens,
		cacheWrite:     u.CacheWriteTokens - u.CacheWrite_1HTokens,
		cacheWrite1h:   u.CacheWrite_1HTokens,
		audioInput:     u.AudioInputTokens,
		imageInput:     u.ImageInputTokens,
		cachedAudio:    u.CachedAudioTokens,
		reasoning:      u.ReasoningTokens,
		audioOutput:    u.AudioOutputTokens,
		imageOutput:    u.ImageOutputTokens,
		request:        requests,
		webSearch:      u.WebSearches,
		groundedPrompt: min(u.WebSearches, 1),
	}
}

// Owed returns what usage costs at a share of list price, of which rebate is a part.
func Owed(list *record.Listing, asked Terms, share, rebate float64, u *routerdv1.Usage) *routerdv1.Money {
	owed := &routerdv1.Money{
		ListCostNanousd: Charge(list, asked, 1, u), PaymentNanousd: Charge(list, asked, share, u), RebateNanousd: Charge(list, asked, rebate, u),
	}
	owed.SavingNanousd = owed.ListCostNanousd - owed.PaymentNanousd
	return owed
}
