package quality

import "github.com/routerd/routerd/pkg/router/internal/record"

// A pool without trials can learn only from live requests. Rewards earn the right to spend some
// on that, so none is spent before the first reward, and few after the last.
const (
	creditPerReward = 5
	mostCredit      = 100

	leastLearningShare = 0.01
	// MostLearningShare bounds LearningShare.
	MostLearningShare = 0.05
)

// LearningShare returns the share of live requests that may go to a provider in order to learn.
// An untried one may have as much as the floor could spare if it scored 0, and any other half of that.
func LearningShare(q *record.Quality, list *record.PriceList, provider *record.Listing) float64 {
	share := min(max(1-list.KeepShare, leastLearningShare), MostLearningShare)
	switch {
	case q.GetLearningCredit() == 0:
		return 0
	case Proven(q, provider):
		return share / 2
	default:
		return share
	}
}
