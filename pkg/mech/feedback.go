package mech

import "math"

const (
	// halfExperience is the number of rewards at which rechecks, and exploration within
	// conversations, reach half of their rate.
	halfExperience = 50
	// halfMissing is the number of a provider's overdue rewards that halves its tries.
	halfMissing = 4
	// maxMissing is the most that count against it while the pool's rewards are arriving.
	maxMissing = 30

	spacingMemory = 20  // rewards
	maxSpacing    = 200 // queries; a longer gap is a pause, and says nothing of the rate
)

// feedback describes how a pool's rewards have been arriving.
type feedback struct {
	rewards   float64
	latest    int64   // the highest number of a query that has one
	skipped   float64 // the recent mean number of queries without one, between two that have
	unbounded bool    // one was not from 0 to 1, as happens in simulations only
}

func (f *feedback) note(sample Sample) {
	f.rewards = max(0, f.rewards+sample.weight())
	f.unbounded = f.unbounded || sample.Value < 0 || sample.Value > 1
	if !sample.Offline && !sample.Retract {
		gap := min(maxSpacing, max(0, sample.Query-f.latest))
		f.skipped += (float64(gap-1) - f.skipped) / spacingMemory
	}
	f.latest = max(f.latest, sample.Query)
}

// experience rises from 0 to 1 with the rewards. A pool that gets none has nothing to learn from a try.
func (f *feedback) experience() float64 { return f.rewards / (f.rewards + halfExperience) }

// tryChance is the chance that a provider may be tried, when so many of its tries await a reward.
// Tries are counted in the rewards that they would usually have brought, so sparse feedback does
// not stop them. They dwindle while no reward comes, and resume soon after rewards do.
func (f *feedback) tryChance(unanswered, query int64) float64 {
	if unanswered <= 0 {
		return 1
	}
	spacing := 1 + max(0, f.skipped)
	silence := float64(max(0, query-f.latest)) / spacing
	missing := min(float64(unanswered)/spacing, maxMissing+math.Sqrt(silence))
	return 1 / (1 + square(missing/halfMissing))
}
