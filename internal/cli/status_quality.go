package cli

import (
	"fmt"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// goalWords says what the pool's choices aim at.
func goalWords(pool *routerdv1.PoolStatus) string {
	if keep := pool.GetQuality().GetKeep(); keep != nil {
		return fmt.Sprintf("keeps %.4g%% of the reward of %s", 100*pool.Quality.Share, keep.Of)
	}
	return fmt.Sprintf("a reward of 1 is worth $%g", pool.ValueUsd)
}

func addFinding(t table, q *routerdv1.QualityStatus) {
	if q == nil {
		return
	}
	t.row("  Finding", q.Finding)
	if q.Saving.GetQualityFell() {
		t.row("", fmt.Sprintf("That is below the %.4g%% that counts as enough.", 100*q.Share))
	}
	switch keep := q.Keep; {
	case keep == nil:
	case keep.BudgetWins:
		t.row("  Floor", "set aside: the budget wins")
	case keep.ValueUsd == 0:
		t.row("  Floor", fmt.Sprintf("requests stay with %s until rewards show that some can move", keep.Of))
	default:
		t.row("  Floor", fmt.Sprintf("moves %.0f%% of recent requests from %s, about as value_usd %.2g would", 100*keep.Moved, keep.Of, keep.ValueUsd))
	}
}

func addTrialResult(t table, pool *routerdv1.PoolStatus) {
	q := pool.Quality
	if trials := pool.Trials; trials.GetRewardDifference() != nil {
		t.row()
		t.row(fmt.Sprintf("  Measured in %d trials; 95%% intervals, valid however often you look", trials.RewardDifference.Samples))
		t.row("  DIFFERENCE", "REWARD", "COST A REQUEST, NET OF TRIALS")
		t.row("  router - "+q.GetReference(),
			intervalWords(trials.RewardDifference, func(x float64) string { return fmt.Sprintf("%+.3f", x) }), intervalWords(trials.CostUsdDifference, dollars))
	}
	if len(q.GetTargets()) == 0 {
		return
	}
	t.row()
	t.row("  Estimated, not measured: what keep_quality would cost on recent requests, with trials")
	t.row("  QUALITY KEPT", "EST. COST A REQUEST", "OF THE REFERENCE'S COST")
	for _, target := range q.Targets {
		t.row(fmt.Sprintf("  %.0f%%", 100*target.Share), dollars(target.CostUsd), fmt.Sprintf("%.0f%%", 100*target.CostShare))
	}
}
