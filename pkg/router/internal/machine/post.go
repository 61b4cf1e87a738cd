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
		totals.Settled = 1
	default:
		totals.Unsettled = 1
	}
	for _, c := range d.Charges() {
		charged := routerdv1.Totals{Money: c.Owed}
		if c.Usage.Estimated {
			charged.Estimated = 1
		}
		money.AddUsage(&charged, c.Usage)
		t.addTotals(d, c.Provider, &charged, sign)
		budget.AddSpend(stored, d.Decided(), sign*c.Owed.PaymentNanousd)
	}
	reserved, until := d.Reservation()
	budget.AddReservation(stored, sign*reserved, until)
	if reward := d.Reward(); reward != nil {
		totals.Rewards, totals.RewardSum = 1, *reward
	}
	if d.Open() {
		stored.Open += sign
	}
	baseline.AddReport(stored, d, sign)
	countTry(stored, d, sign)
	t.addTotals(d, d.Server(), &totals, sign)
}

// addTotals adds to a provider's totals for all time, and to those for the decision's hour.
func (t *Transaction) addTotals(d decision.Decision, provider string, totals *routerdv1.Totals, sign int64) {
	money.AddTotals(record.Ensure(&record.EnsureEntry(&t.pool(d.List.Pool).Providers, provider).Totals), totals, sign)
	money.AddTotals(t.ledgerRow(LedgerKey{Start: d.Time, Pool: d.List.Pool, Provider: provider}), totals, sign)
}
