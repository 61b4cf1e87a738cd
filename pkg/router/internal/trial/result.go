package trial

import (
	"slices"

	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/passrate"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Reward returns what an answer was worth to its user, or false if the result does not tell.
// One that failed a check is worth 0. Where checks are the only grader, one that passed is worth 1.
func Reward(result *record.TrialResult, answer *record.TrialAnswer) (float64, bool) {
	switch {
	case answer.Cut:
		return 0, false
	case answer.Fault != "":
		return 0, true
	case !result.Judged:
		return 1, true
	}
	return answer.GetGrade(), answer.Grade != nil
}

// Completed reports whether a result tells what any answer was worth.
func Completed(result *record.TrialResult) bool {
	return slices.ContainsFunc(result.Answers, func(answer *record.TrialAnswer) bool {
		_, known := Reward(result, answer)
		return known
	})
}

// Add counts a result: what it cost, and how its answers fared in the checks.
func Add(trials *record.Trials, result *record.TrialResult) {
	if result.Start != nil {
		settle(trials, result)
	}
	if Completed(result) && !result.BetweenTrials {
		trials.Completed++
	}
	for _, answer := range result.Answers {
		if answer.Grade != nil {
			trials.Graded++
		}
		if result.Checked && !answer.Cut {
			passrate.Add(trials, result.Kind, answer.Provider, answer.Fault == "", result.BetweenTrials)
			if trials.Checked++; answer.Fault != "" {
				trials.FailedChecks++
			}
		}
	}
}

// Owed returns the ledger's entry for what trials cost. Without routerd nothing would have been
// paid, so the list cost is 0 and the saving is negative: any sum of savings is net of trials.
func Owed(nanousd int64) *routerdv1.Money {
	return &routerdv1.Money{PaymentNanousd: nanousd, SavingNanousd: -nanousd}
}

// Totals returns a call's part in its row of the ledger.
func Totals(call *record.TrialCall) *routerdv1.Totals {
	if call.Usage == nil {
		return &routerdv1.Totals{Decisions: 1, Unsettled: 1}
	}
	totals := &routerdv1.Totals{Decisions: 1, Settled: 1, Money: Owed(call.Nanousd)}
	money.AddUsage(totals, call.Usage)
	return totals
}
