package router

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Money is counted in billionths of a dollar, so that sums are exact.
const (
	nanoPerUSD     = 1e9
	tokensPerPrice = 1e6
)

func toNano(usd float64) int64 { return int64(math.Round(usd * nanoPerUSD)) }

func toUSD(nano int64) float64 { return float64(nano) / nanoPerUSD }

// expectedUSD returns the list cost of a call whose length may be a prediction.
func expectedUSD(list *record.Listing, input, cached int, output float64) float64 {
	nano := float64(input-cached)*float64(list.Input) + float64(cached)*float64(list.CachedInput) + output*float64(list.Output)
	return nano / nanoPerUSD / tokensPerPrice
}

// scale returns a share of a price, in whole billionths. The list price itself stays exact.
func scale(price int64, share float64) int64 {
	if share == 1 {
		return price
	}
	return int64(math.Round(float64(price) * share))
}

func priceAt(list *record.Listing, share float64) *routerdv1.Price {
	return &routerdv1.Price{
		Input:       toUSD(scale(list.Input, share)),
		Output:      toUSD(scale(list.Output, share)),
		CachedInput: toUSD(scale(list.CachedInput, share)),
	}
}

// charge multiplies usage by a share of list price, in 128 bits, and rounds once to the nearest billionth.
func charge(list *record.Listing, share float64, usage *routerdv1.Usage) int64 {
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

// maxTotalNano bounds a pool's list costs and its payments, with room left to add reservations.
const maxTotalNano = 4e18

// checkRoom refuses a change in what one decision is owed that its pool's totals could not hold.
func checkRoom(pool *record.Pool, before, after *routerdv1.Money) error {
	list, paid := after.GetListCostNanousd()-before.GetListCostNanousd(), after.GetPaymentNanousd()-before.GetPaymentNanousd()
	if list <= 0 && paid <= 0 {
		return nil
	}
	var listRoom, paidRoom int64 = maxTotalNano, maxTotalNano
	for _, provider := range pool.Providers {
		listRoom -= provider.Totals.GetMoney().GetListCostNanousd()
		paidRoom -= provider.Totals.GetMoney().GetPaymentNanousd()
	}
	if list > listRoom || paid > paidRoom {
		return fmt.Errorf("usage: would take the pool's ledger past $%.0f", toUSD(maxTotalNano))
	}
	return nil
}

// addTotals adds part to sum with a sign of 1, or takes it out with -1.
func addTotals(sum, part *routerdv1.Totals, sign int64) {
	sum.Decisions += sign * part.GetDecisions()
	sum.Settled += sign * part.GetSettled()
	sum.Unsettled += sign * part.GetUnsettled()
	sum.Failed += sign * part.GetFailed()
	sum.InputTokens += sign * part.GetInputTokens()
	sum.CachedInputTokens += sign * part.GetCachedInputTokens()
	sum.OutputTokens += sign * part.GetOutputTokens()
	sum.Rewards += sign * part.GetRewards()
	sum.RewardSum += float64(sign) * part.GetRewardSum()
	money := ensure(&sum.Money)
	money.ListCostNanousd += sign * part.GetMoney().GetListCostNanousd()
	money.PaymentNanousd += sign * part.GetMoney().GetPaymentNanousd()
	money.RebateNanousd += sign * part.GetMoney().GetRebateNanousd()
	money.SavingNanousd += sign * part.GetMoney().GetSavingNanousd()
}
