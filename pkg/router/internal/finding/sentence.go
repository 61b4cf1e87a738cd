package finding

import (
	"fmt"
	"math"

	"github.com/routerd/routerd/pkg/router/internal/baseline"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// ofTrials says what the pairs show, and what it would take to be sure.
func ofTrials(q *routerdv1.QualityStatus, m *baseline.Measurement) string {
	if q.Saving == nil && m.Reward.Samples < leastSamples {
		return fmt.Sprintf("It is too early to say: %d of the first %d trials have compared the router with %s.", m.Reward.Samples, leastSamples, q.Reference)
	}
	found := fmt.Sprintf("changed the reward by %+.3f and the cost of a request by %+.6f USD against %s", m.Reward.Mean, m.CostUSD.Mean, q.Reference)
	if q.Saving != nil {
		share := func(difference float64) float64 { return 100 * max(0, 1+difference/m.ReferenceReward) }
		found = fmt.Sprintf("kept %.1f%% of the reward of %s (between %.1f%% and %.1f%%) and cost %s",
			100*q.Saving.RewardShare, q.Reference, share(m.Reward.Low), share(m.Reward.High), costWords(q.Saving))
	}
	return fmt.Sprintf("In %d trials the router's choices %s, net of trials; %s.", m.Reward.Samples, found, outlook(q))
}

func outlook(q *routerdv1.QualityStatus) string {
	asked := fmt.Sprintf("%.4g%%", 100*q.Share)
	switch {
	case q.Verdict == routerdv1.Verdict_VERDICT_KEPT:
		return "that settles it: they keep at least " + asked
	case q.Verdict == routerdv1.Verdict_VERDICT_FELL:
		return "that settles it: they keep less than " + asked
	case q.MoreTrials == 0:
		return "that is too close to " + asked + " for more trials to settle which side it is on"
	default:
		return fmt.Sprintf("about %d more trials would settle whether they keep %s", roundUp(q.MoreTrials), asked)
	}
}

// roundUp keeps two significant digits.
func roundUp(n int64) int64 {
	unit := int64(1)
	for n > 100*unit {
		unit *= 10
	}
	return (n + unit - 1) / unit * unit
}

func withoutTrials(q *routerdv1.QualityStatus, list *record.PriceList) string {
	switch s := q.Saving; {
	case s.GetMeasured():
		return fmt.Sprintf("On requests split at random, the router kept %.1f%% of the reward of %s and cost %s.", 100*s.RewardShare, q.Reference, costWords(s))
	case s != nil:
		return fmt.Sprintf("By estimate, not measured, the router's choices keep %.1f%% of the reward of %s and cost %s.", 100*s.RewardShare, q.Reference, costWords(s))
	case list.Goal != 0 && baseline.Reference(list) != "":
		return "No trial has compared the router with " + q.Reference + " yet."
	case list.BaselineShare == 1:
		return "Shadow mode calls no other provider, so it measures nothing until you add trials and a grader."
	default:
		return "There are too few rewards to say what the router saves, and at what quality."
	}
}

func costWords(s *routerdv1.Saving) string {
	direction := "less"
	if s.CostShare > 1 {
		direction = "more"
	}
	return fmt.Sprintf("%.1f%% %s", 100*math.Abs(1-s.CostShare), direction)
}
