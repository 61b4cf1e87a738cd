package quality

import (
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// AddDecision adds the estimates of a new decision that somebody won.
func AddDecision(q *record.Quality, d decision.Decision) {
	c, reference := ensureCurve(q, d.List), d.List.Index(Reference(d.List))
	if reference != mech.Nobody {
		ensureCalibration(q, d.List)
	}
	bound := budgetBound(d, reference)
	if bound {
		c.BudgetBound++
	}
	if reference != mech.Nobody && !couldServe(d, reference) {
		c.Skipped++
		return
	}
	chosen := ownChoice(d)
	if !Proven(q, d.List.Providers[chosen]) {
		c.Unproven++
	}
	own := pointOf(d, chosen, reference)
	addToCurve(q, c, d, reference, own)
	if d.List.KeepProvider == "" || bound {
		return // what a budget gives up is not made up for later
	}
	served := own
	if d.Reason == routerdv1.Reason_REASON_EXPLORATION {
		q.LearningCredit = max(0, q.LearningCredit-1)
		served = pointOf(d, int(d.Winner), reference)
	}
	assured := served.reward - served.margin - float64(d.BidRisk)
	c.ExtraLoss += own.reward - own.margin - assured
	addLoss(q.Calibration, d.List.KeepShare*pointOf(d, reference, reference).reward-assured, served.moved)
}

// ownChoice returns whom the router chose, or would have but for the baseline. Under keep_quality
// that is its choice at list price.
func ownChoice(d decision.Decision) int {
	if d.Arm == record.Arm_ARM_BASELINE || d.List.KeepProvider != "" {
		return int(d.Shadow)
	}
	return int(d.Winner)
}

// budgetBound reports whether the budget, and not the floor, set a decision's terms.
func budgetBound(d decision.Decision, reference int) bool {
	return d.CostWeight > 1 || d.Reason == routerdv1.Reason_REASON_BUDGET_CAP ||
		reference != mech.Nobody && d.Exclusions[reference] == routerdv1.Exclusion_EXCLUSION_BUDGET
}

// CountReward notes that a provider's model has been taught a reward.
func CountReward(q *record.Quality, list *record.PriceList, provider string) {
	if i := list.Index(provider); i != mech.Nobody {
		record.AddEntry(&q.Rewards, list.Providers[i].ModelName(), 1)
	}
}

// Graded is an answer's reward, and what the model expected when the decision was made.
type Graded struct {
	Reward, Expected float64
}

func (g Graded) surprise() float64 { return g.Reward - min(max(g.Expected, 0), 1) }

// AddPair learns from a trial in which the router's choice was not the reference.
func AddPair(q *record.Quality, list *record.PriceList, choice, reference Graded) {
	if c := calibrationFor(q, list); c != nil {
		addError(c, reference.surprise()-choice.surprise())
	}
}

// AddReward learns from the reward of a live request, which must be one that no bid decided.
// It has no partner, so the reference's usual error stands in for one.
func AddReward(q *record.Quality, d decision.Decision, reward float64) {
	CountReward(q, d.List, d.Server())
	q.LearningCredit = min(q.LearningCredit+creditPerReward, mostCredit)
	c, server := calibrationFor(q, d.List), d.List.Index(d.Server())
	if c == nil {
		return
	}
	surprise := Graded{reward, float64(d.Values[server])}.surprise()
	usual, _ := estimate(c.ReferenceErrors)
	switch byReference, byChoice := d.Server() == c.Reference, server == ownChoice(d); {
	case byReference && byChoice:
		addSample(&c.ReferenceErrors, surprise, errorMemory)
	case byReference:
		addSample(&c.MissedRewards, surprise-usual, errorMemory)
	case byChoice:
		addError(c, usual-surprise)
	}
}
