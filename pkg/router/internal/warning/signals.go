// Package warning notices the ways in which a pool can go wrong in silence, and says what to change.
package warning

import (
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// lateMemory is how long a reward that came too late is warned of.
const lateMemory = time.Hour

// AddDecision counts a decision that a provider won.
func AddDecision(s *record.Signals, d decision.Decision) {
	s.Unrewarded++
	record.EnsureEntry(&s.Providers, d.WinnerID()).Unreported++
	if len(d.Grading.GetContestants()) > 0 {
		s.Untried++
	}
}

// AddTrial notes that a trial was held.
func AddTrial(s *record.Signals) { s.Untried = 0 }

// AddReport notes that feedback has spoken of a provider.
func AddReport(s *record.Signals, provider string) {
	record.EnsureEntry(&s.Providers, provider).Unreported = 0
}

// AddReward counts a reward from any source.
func AddReward(s *record.Signals, provider string, reward float64) {
	p := record.EnsureEntry(&s.Providers, provider)
	if reward != p.LastReward {
		p.LastReward, p.Repeats = reward, 0
	}
	p.Rewards++
	p.Repeats++
	s.Unrewarded = 0
}

// AddLateReward counts a reward whose decision had expired.
func AddLateReward(s *record.Signals, now time.Time) {
	s.LateRewards, s.LastLateTime = lateRewards(s, now)+1, now.UnixNano()
}

func lateRewards(s *record.Signals, now time.Time) int64 {
	if now.Sub(time.Unix(0, s.GetLastLateTime())).Abs() > lateMemory {
		return 0
	}
	return s.GetLateRewards()
}
