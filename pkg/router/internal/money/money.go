// Package money turns prices and usage into money, for estimates, reservations and the ledger.
// Every price rule is here. Amounts are in nanodollars, so that sums are exact.
package money

import (
	"math"
	"math/bits"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	nanoPerUSD     = 1e9
	tokensPerPrice = 1e6
)

// ToNano rounds dollars to nanodollars.
func ToNano(usd float64) int64 { return int64(math.Round(usd * nanoPerUSD)) }

// ToUSD is the inverse of ToNano.
func ToUSD(nano int64) float64 { return float64(nano) / nanoPerUSD }

// ExpectedUSD returns the list cost of a call whose length may be a prediction.
func ExpectedUSD(list *record.Listing, input, cached int, output float64) float64 {
	nano := float64(input-cached)*float64(list.Input) + float64(cached)*float64(list.CachedInput) + output*float64(list.Output)
	return nano / nanoPerUSD / tokensPerPrice
}

// scale returns a share of a price, in whole nanodollars. The list price itself stays exact.
func scale(price int64, share float64) int64 {
	if share == 1 {
		return price
	}
	return int64(math.Round(float64(price) * share))
}

// PriceAt returns a share of a list price.
func PriceAt(list *record.Listing, share float64) *routerdv1.Price {
	return &routerdv1.Price{
		Input:       ToUSD(scale(list.Input, share)),
		Output:      ToUSD(scale(list.Output, share)),
		CachedInput: ToUSD(scale(list.CachedInput, share)),
	}
}

// Charge multiplies usage by a share of list price, in 128 bits, and rounds once to the nearest nanodollar.
func Charge(list *record.Listing, share float64, usage *routerdv1.Usage) int64 {
	high, low := uint64(0), uint64(tokensPerPrice/2)
	add := func(tokens int32, price int64) {
		h, l := bits.Mul64(uint64(tokens), uint64(scale(price, share)))
		var carry uint64
		low, carry = bits.Add64(low, l, 0)
		high += h + carry
	}
	add(usage.InputTokens-usage.CachedInputTokens, list.Input)
	add(usage.CachedInputTokens, list.CachedInput)
	add(usage.OutputTokens, list.Output)
	if high >= tokensPerPrice/2 {
		return math.MaxInt64
	}
	nano, _ := bits.Div64(high, low, tokensPerPrice)
	return int64(nano)
}

// Owed returns what usage costs at a share of list price, of which rebate is a part.
func Owed(list *record.Listing, share, rebate float64, usage *routerdv1.Usage) *routerdv1.Money {
	owed := &routerdv1.Money{ListCostNanousd: Charge(list, 1, usage), PaymentNanousd: Charge(list, share, usage), RebateNanousd: Charge(list, rebate, usage)}
	owed.SavingNanousd = owed.ListCostNanousd - owed.PaymentNanousd
	return owed
}
