package machine

import (
	"github.com/routerd/routerd/pkg/router/internal/baseline"
	"github.com/routerd/routerd/pkg/router/internal/budget"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// post adds all that follows from a decision's report to the totals, or with a sign of -1 takes it out.
func (t *Transaction) post(d decision.Decision, sign int64) {
	if d.Server() == "" {
		return
	}
	stored := t.pool(d.List.Pool)
	totals := routerdv1.Totals{Decisions: 1}
	switch d.Settlement() {
	case routerdv1.Settlement_SETTLEMENT_FAILED:
		totals.Failed = 1
	case routerdv1.Settlement_SETTLEMENT_SETTLED:
		totals.Settled, totals.Money = 1, d.Owed()
		money.AddUsage(&totals, d.Usage())
		budget.AddSpend(stored, d.Decided(), sign*totals.Money.PaymentNanousd)
	default:
		totals.Unsettled = 1
		budget.AddReservation(stored, sign*d.ReservedNanousd, d.ReservedUntil, t.now)
	}
	if reward := d.Reward(); reward != nil {
		totals.Rewards, totals.RewardSum = 1, *reward
	}
	if d.Open() {
		stored.Open += sign
	}
	baseline.AddReport(stored, d, sign)
	countTry(stored, d, sign)
	money.AddTotals(record.Ensure(&record.EnsureEntry(&stored.Providers, d.Server()).Totals), &totals, sign)
	money.AddTotals(t.ledgerRow(LedgerKey{Start: d.Time, Pool: d.List.Pool, Provider: d.Server()}), &totals, sign)
}
