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
		if t.Error != "" {
			s.Warnings = append(s.Warnings, "The latest trial went wrong: "+t.Error+
				". Check trials.url, its key, and that the gateway serves every provider and the judge.")
		}
	}
}

// trialLine returns the ledger's entry for a call of a decision's trial.
func trialLine(d decision.Decision, call *record.TrialCall) *routerdv1.LedgerLine {
	line := d.Line()
	line.Trial, line.Provider, line.Usage = true, call.Provider, call.Usage
	line.State, line.Money = routerdv1.Settlement_SETTLEMENT_UNSETTLED, nil
	if call.Usage != nil {
		line.State, line.Money = routerdv1.Settlement_SETTLEMENT_SETTLED, trial.Owed(call.Nanousd)
	}
	return line
}

// compareTrial puts the rows of trials after the others.
func compareTrial(a, b *routerdv1.LedgerRow) int {
	switch {
	case a.Trial == b.Trial:
		return 0
	case a.Trial:
		return 1
	default:
		return -1
	}
}
