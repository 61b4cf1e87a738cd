package machine

import (
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/trial"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// startTrial lets one replica, once, hold a decision's trial, if the day's allowance has room.
func (t *Transaction) startTrial(start *record.TrialStart) Result {
	d, found := t.reader.Get(start.DecisionId)
	switch {
	case !found || d.Grading == nil:
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_UNKNOWN}
	case d.Grading.Answered():
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_DUPLICATE}
	}
	if err := trial.Reserve(record.Ensure(&t.pool(d.List.Pool).Trials), start); err != nil {
		return Refused(err)
	}
	d.Grading.Started = true
	record.Put(t.tx, state.Decisions, d.Id, d.Decision)
	return Result{Status: routerdv1.AckStatus_ACK_STATUS_APPLIED}
}

// finishTrial books a result and learns from it. It has been paid for, so it counts even if its
// decision has expired meanwhile.
func (t *Transaction) finishTrial(result *record.TrialResult) Result {
	list, decided := t.reader.PriceList(result.PriceList), record.KeyTime(result.DecisionId)
	d, found := t.reader.Get(result.DecisionId)
	if found && (d.Grading == nil || d.Grading.Finished || d.Grading.Started && result.Start == nil) {
		return Result{Status: routerdv1.AckStatus_ACK_STATUS_DUPLICATE}
	}
	stored := t.pool(list.Pool)
	trial.Add(record.Ensure(&stored.Trials), result)
	t.trackTrial(stored, list, result)
	for _, call := range result.Calls {
		money.AddTotals(t.ledgerRow(LedgerKey{Start: decided, Pool: list.Pool, Provider: call.Provider, Trial: true}), trial.Totals(call), 1)
	}
	var samples []*record.Sample
	for i, answer := range result.Answers {
		if answer.Grade != nil {
			samples = append(samples, &record.Sample{Provider: answer.Provider, Value: *answer.Grade, Explored: i > 0})
			stored.LastRewardTime = t.now.UnixNano()
		}
		// The served answer's length is left to its feedback if that has come, or if there was no trial.
		if i > 0 || result.Start != nil && found && lengthSample(d) == nil {
			samples = append(samples, &record.Sample{Provider: answer.Provider, Value: float64(answer.Usage.GetOutputTokens()), Length: true})
		}
	}
	t.addSideBySide(list, decided, result.Query, result.Features, samples)
	if found {
		t.noteResult(d, result)
	}
	return Result{Status: routerdv1.AckStatus_ACK_STATUS_APPLIED, Pool: list.Pool}
}

// noteResult stores in a decision what its result taught, so that feedback does not teach it again.
func (t *Transaction) noteResult(before decision.Decision, result *record.TrialResult) {
	after, _ := t.reader.Get(before.Id)
	g := after.Grading
	g.Finished, g.Served, g.Calls = true, result.Answers[0], result.Calls
	g.TaughtLength = result.Start != nil && lengthSample(before) == nil
	record.Put(t.tx, state.Decisions, after.Id, after.Decision)
	t.replaceSamples(before, after)
}

// replacedGrade returns the sample that takes back the served answer's grade once it has a reward
// as well. An answer counts once, and the operator's word is the better one.
func replacedGrade(d decision.Decision) *record.Sample {
	served := d.Grading.GetServed()
	if served == nil || served.Grade == nil || rewardSample(d) == nil || served.Provider != d.Server() {
		return nil
	}
	s := newSample(d, *served.Grade)
	s.Retract = true
	return s
}
