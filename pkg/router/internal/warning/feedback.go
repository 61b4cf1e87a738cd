package warning

import (
	"fmt"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// The counts below are high enough that feedback which is merely on its way seldom raises a warning.
const (
	decisionsWithoutReward = 50 // before the first reward
	// Rewards have stopped after this many decisions, and this many of their usual gaps, without one.
	stoppedDecisions, stoppedGaps = 500, 20
	sameRewards                   = 30
	// A provider's wins without a report: before its first, and at most once it has had many.
	leastUnreported, mostUnreported = 20, 1000
	leastFailures                   = 5
)

func (in inspection) checkRewardsArrive() {
	s, unrewarded := in.status, in.Signals.GetUnrewarded()
	var counted int64
	for _, p := range in.Signals.GetProviders() {
		counted += p.Rewards
	}
	rewards := max(counted, s.Rewards+s.Observations) // an older release kept no signals
	remedy := "Send rewards with feedback, or add trials and a grader."
	if in.TrialShare > 0 {
		remedy = trialsRemedy
		if float64(unrewarded)*in.TrialShare < expectedTrials {
			return
		}
	}
	if s.ExpiredDecisions > 0 {
		remedy = fmt.Sprintf("%d decisions have expired while they waited. %s", s.ExpiredDecisions, remedy)
	}
	effect := "only price decides"
	if keep := s.Quality.GetKeep(); keep != nil && !keep.BudgetWins {
		effect = "keep_quality leaves every request with " + keep.Of
	}
	switch {
	case rewards == 0 && unrewarded >= decisionsWithoutReward:
		in.warn("no_rewards", "", "No rewards have arrived in %d decisions, so %s. %s", unrewarded, effect, remedy)
	case rewards > 0 && unrewarded >= max(stoppedDecisions, stoppedGaps*(s.Decisions-unrewarded)/rewards):
		in.warn("no_rewards", "", "No rewards have arrived for the last %d decisions, so a fall in quality would go unnoticed. %s", unrewarded, remedy)
	}
}

func (in inspection) checkLateRewards() {
	if late := lateRewards(in.Signals, in.Now); late > 0 {
		in.warn("rewards_expiring", "", "Rewards are expiring: %d came after their decisions had expired, and taught nothing. "+
			"Send them sooner, or raise decisions.max_age and decisions.max_count.", late)
	}
}

// checkRewardsVary goes by each provider's latest rewards, since one good provider that gets all
// the traffic may well score the same every time.
func (in inspection) checkRewardsVary() {
	var same int64
	var value float64
	for _, provider := range in.status.Providers {
		p := in.signalsOf(provider.Id)
		if p.GetRewards() == 0 {
			continue
		}
		if p.Repeats < min(p.Rewards, sameRewards) || same > 0 && p.LastReward != value {
			return
		}
		same, value = same+p.Repeats, p.LastReward
	}
	if same >= sameRewards {
		in.warn("constant_rewards", "", "Rewards never vary: the last %d were all the same, %.4g, so they cannot tell providers apart. "+
			"Check that poor answers are scored too, and scored lower.", same, value)
	}
}

func (in inspection) checkReports() {
	for _, p := range in.status.Providers {
		served := max(p.Totals.GetSettled(), p.Totals.GetRewards())
		if n := in.signalsOf(p.Id).GetUnreported(); n >= min(max(leastUnreported, served), mostUnreported) {
			in.warn("unreported", p.Id, "Provider %s was chosen for %d requests, and no call to it was reported. "+
				"Check that the gateway knows that name, or set send_as, and that it sends feedback.", p.Id, n)
		} else if served == 0 && failures(p) >= leastFailures {
			in.warn("always_fails", p.Id, "Provider %s has failed %d calls, and none was reported as served. "+
				"Check that the gateway knows that name, or set send_as, and has a key for it.", p.Id, p.Failures)
		}
	}
}

// failures leaves out the calls that the caller gave up on.
func failures(p *routerdv1.ProviderStatus) int64 {
	n := p.Failures
	for _, c := range p.FailuresByOutcome {
		if c.Outcome == routerdv1.Outcome_OUTCOME_CANCELLED {
			n -= c.Calls
		}
	}
	return n
}
