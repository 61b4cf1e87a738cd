package money

import (
	"fmt"
	"math"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// maxTotalNano bounds a pool's list costs and its payments, with room left to add reservations.
const maxTotalNano = 4e18

// CheckRoom refuses a change in what one decision is owed that its pool's totals could not hold.
func CheckRoom(stored *record.Pool, before, after *routerdv1.Money) error {
	list, paid := after.GetListCostNanousd()-before.GetListCostNanousd(), after.GetPaymentNanousd()-before.GetPaymentNanousd()
	if list <= 0 && paid <= 0 {
		return nil
	}
	var listRoom, paidRoom int64 = maxTotalNano, maxTotalNano
	for _, provider := range stored.Providers {
		listRoom -= provider.Totals.GetMoney().GetListCostNanousd()
		paidRoom -= provider.Totals.GetMoney().GetPaymentNanousd()
	}
	if list > listRoom || paid > paidRoom {
		return fmt.Errorf("usage: would take the pool's ledger past $%.0f", ToUSD(maxTotalNano))
	}
	return nil
}

// AddTotals adds part to sum with a sign of 1, or takes it out with -1.
func AddTotals(sum, part *routerdv1.Totals, sign int64) {
	sum.Decisions += sign * part.GetDecisions()
	sum.Settled += sign * part.GetSettled()
	sum.Unsettled += sign * part.GetUnsettled()
	sum.Failed += sign * part.GetFailed()
	sum.InputTokens += sign * part.GetInputTokens()
	sum.CachedInputTokens += sign * part.GetCachedInputTokens()
	sum.CacheWriteTokens += sign * part.GetCacheWriteTokens()
	sum.OutputTokens += sign * part.GetOutputTokens()
	sum.Rewards += sign * part.GetRewards()
	sum.RewardSum += float64(sign) * part.GetRewardSum()
	sum.Estimated += sign * part.GetEstimated()
	Add(record.Ensure(&sum.Money), part.GetMoney(), sign)
}

// Add is AddTotals for money alone.
func Add(sum, part *routerdv1.Money, sign int64) {
	sum.ListCostNanousd = addSaturating(sum.ListCostNanousd, sign*part.GetListCostNanousd())
	sum.PaymentNanousd = addSaturating(sum.PaymentNanousd, sign*part.GetPaymentNanousd())
	sum.RebateNanousd += sign * part.GetRebateNanousd()
	sum.SavingNanousd += sign * part.GetSavingNanousd()
	sum.EstimatedNanousd += sign * part.GetEstimatedNanousd()
}

// addSaturating lets CheckRoom see that two vast charges do not fit.
func addSaturating(a, b int64) int64 {
	if b > 0 && a > math.MaxInt64-b {
		return math.MaxInt64
	}
	return a + b
}
