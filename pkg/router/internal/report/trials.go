package report

import (
	"github.com/routerd/routerd/pkg/router/internal/decision"

	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/trial"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// describeTrials adds the stored counts of trials to a status, and takes their cost off its savings.
// That stays off when trials are no longer configured.
func describeTrials(s *routerdv1.PoolStatus, stored *record.Trials) {
	spent := stored.GetSpentNanousd()
	money.AddTotals(s.Totals, &routerdv1.Totals{Money: trial.Owed(spent)}, 1)
	if s.Estimate != nil {
		s.Estimate.CostUsd += money.ToUSD(spent) / float64(s.Estimate.Decisions)
	}
	if t := s.Trials; t != nil {
		t.Completed, t.SpentUsd = stored.GetCompleted(), money.ToUSD(spent)
		t.GradedAnswers, t.CheckedAnswers, t.FailedChecks = stored.GetGraded(), stored.GetChecked(), stored.GetFailedChecks()
	}
}

// trialLines returns the ledger's entries for the calls of a decision's trial.
func trialLines(d decision.Decision) (lines []*routerdv1.LedgerLine) {
	for _, call := range d.Grading.GetCalls() {
		line := d.Line(decision.Charge{Provider: call.Provider}, routerdv1.Settlement_SETTLEMENT_UNSETTLED)
		if line.Trial = true; call.Usage != nil {
			line.State, line.Usage, line.Money = routerdv1.Settlement_SETTLEMENT_SETTLED, call.Usage, trial.Owed(call.Nanousd)
		}
		lines = append(lines, line)
	}
	return lines
}
