package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

var guaranteeNames = map[routerdv1.Guarantee]string{
	routerdv1.Guarantee_GUARANTEE_POSTED_PRICES: "posted prices",
	routerdv1.Guarantee_GUARANTEE_WHOLE_RUN:     "truthful over the whole run",
	routerdv1.Guarantee_GUARANTEE_PER_QUERY:     "truthful on each query",
	routerdv1.Guarantee_GUARANTEE_NONE:          "none",
}

func addPool(t table, pool *routerdv1.PoolStatus, now time.Time) {
	hasBidders := slices.ContainsFunc(pool.Providers, func(p *routerdv1.ProviderStatus) bool { return p.Bid != nil })
	t.row("Pool " + pool.Name)
	for _, warning := range pool.Warnings {
		t.row("  WARNING", warning)
	}
	addFinding(t, pool.Quality)
	t.row("  Settings", fmt.Sprintf("policy %s, %s, embedder %s", pool.Policy, goalWords(pool), pool.Embedder))
	t.row("  Guarantee", guaranteeNames[pool.Guarantee]+". "+pool.GuaranteeReason)
	t.row("  Decisions", fmt.Sprintf("%d (%d await feedback, %d expired without it)", pool.Decisions, pool.OpenDecisions, pool.ExpiredDecisions))
	if len(pool.Reasons) > 0 {
		t.row("  Reasons", reasonCounts(pool.Reasons))
	}
	t.row("  Rewards", rewardWords(pool, now))
	addTrials(t, pool.Trials)
	if pool.Observations > 0 {
		t.row("  Trained on", fmt.Sprintf("%d outcomes", pool.Observations))
	}
	totals := pool.GetTotals()
	t.row("  Spend", fmt.Sprintf("%s on %d settled decisions (%d unsettled, %d failed)",
		spend(totals), totals.GetSettled(), totals.GetUnsettled(), totals.GetFailed()))
	if hasBidders {
		t.row("  Auction", fmt.Sprintf("%s payments; %s saved against list price, after %s of rebates", pool.Payment,
			dollars(float64(totals.GetMoney().GetSavingNanousd())/1e9), dollars(float64(totals.GetMoney().GetRebateNanousd())/1e9)))
	}
	addBudget(t, pool.Budget)
	addProviders(t, pool, hasBidders, now)
	addTrialResult(t, pool)
	addBaseline(t, pool)
	addEstimates(t, pool)
}

func reasonCounts(reasons []*routerdv1.ReasonCount) string {
	var parts []string
	for _, r := range slices.SortedStableFunc(slices.Values(reasons), func(a, b *routerdv1.ReasonCount) int {
		return cmp.Compare(b.Decisions, a.Decisions)
	}) {
		parts = append(parts, fmt.Sprintf("%s %d", enumWords("REASON_", r.Reason), r.Decisions))
	}
	return strings.Join(parts, ", ")
}

func rewardWords(pool *routerdv1.PoolStatus, now time.Time) string {
	if pool.Rewards == 0 && pool.Trials != nil {
		return "none sent; the grader teaches"
	} else if pool.Rewards == 0 {
		return "none yet; quality is learned from rewards"
	}
	text := fmt.Sprintf("%d, mean %s", pool.Rewards, meanReward(pool.Totals))
	if pool.LastRewardTime != nil {
		text += fmt.Sprintf(", the latest %s ago", max(0, now.Sub(pool.LastRewardTime.AsTime())).Round(time.Second))
	}
	return text
}

func meanReward(totals *routerdv1.Totals) string {
	if totals.GetRewards() == 0 {
		return absent
	}
	return fmt.Sprintf("%.3f", totals.RewardSum/float64(totals.Rewards))
}

func spend(totals *routerdv1.Totals) string {
	return dollars(float64(totals.GetMoney().GetPaymentNanousd()) / 1e9)
}

func addTrials(t table, trials *routerdv1.TrialStatus) {
	if trials.GetShare() > 0 {
		t.row("  Trials", fmt.Sprintf("on %.4g%% of requests: %d completed, %d pending, %d dropped; %d answers graded; %s spent, which Spend includes",
			100*trials.Share, trials.Completed, trials.Pending, trials.Dropped, trials.GradedAnswers, dollars(trials.SpentUsd)))
	}
	if trials.GetCheckedAnswers() > 0 {
		t.row("  Checks", fmt.Sprintf("%d of %d answers failed", trials.FailedChecks, trials.CheckedAnswers))
	}
}

func addBudget(t table, budget *routerdv1.BudgetStatus) {
	if budget == nil {
		return
	}
	t.row("  Budget", fmt.Sprintf("%s left of %s this %s (%s spent, %s reserved); resets %s",
		dollars(budget.RemainingUsd), dollars(budget.CapUsd), enumWords("PERIOD_", budget.Period),
		dollars(budget.SpentUsd), dollars(budget.ReservedUsd), timeWords(budget.ResetTime)))
	if budget.CostWeight > 1 {
		t.row("", fmt.Sprintf("Pacing: cost weighs %.2f times as much as usual.", budget.CostWeight))
	}
}

func addProviders(t table, pool *routerdv1.PoolStatus, hasBidders bool, now time.Time) {
	add := func(bid string, cells ...any) {
		if hasBidders {
			cells = slices.Insert(cells, 1, any(bid))
		}
		t.row(cells...)
	}
	t.row()
	t.row("  Measured, on the requests that each provider was given")
	add("BID", "  PROVIDER", "DECISIONS", "SHARE", "REWARDS", "MEAN REWARD", "SPEND", "LATENCY", "FAILURES", "HEALTH")
	for _, p := range pool.Providers {
		bid, share, spent := absent, absent, spend(p.Totals)
		if p.Bid != nil {
			bid = fmt.Sprint(*p.Bid)
		}
		if all := pool.GetTotals().GetDecisions(); all > 0 {
			share = fmt.Sprintf("%.1f%%", 100*float64(p.GetTotals().GetDecisions())/float64(all))
		}
		if allUnsettled(p.Totals) {
			spent = "unsettled"
		}
		add(bid, "  "+p.Id, p.GetTotals().GetDecisions(), share, p.GetTotals().GetRewards(), meanReward(p.Totals), spent,
			latencyWords(p.Latency), failureWords(p), healthWords(p, now))
	}
}

func addBaseline(t table, pool *routerdv1.PoolStatus) {
	b := pool.Baseline
	if b == nil || b.Share == 1 && pool.Trials.GetRewardDifference() != nil { // trials say more of shadow mode
		return
	}
	reward := func(x float64) string { return fmt.Sprintf("%.3f", x) }
	t.row()
	t.row(fmt.Sprintf("  Measured against the baseline, which gets %.4g%% of requests at random; 95%% intervals, for one look", 100*b.Share))
	t.row("  ARM", "DECISIONS", "MEAN REWARD", "COST A REQUEST")
	t.row("  router", b.GetRouter().GetDecisions(), intervalWords(b.GetRouter().GetReward(), reward), intervalWords(b.GetRouter().GetCostUsd(), dollars))
	t.row("  baseline "+b.Provider, b.GetBaseline().GetDecisions(), intervalWords(b.GetBaseline().GetReward(), reward), intervalWords(b.GetBaseline().GetCostUsd(), dollars))
	t.row("  router - baseline", "", intervalWords(b.RewardDifference, reward), intervalWords(b.CostUsdDifference, dollars))
	if b.RewardDifference == nil && b.GetShadowRouter().GetDecisions() > 0 {
		t.row()
		t.row(fmt.Sprintf("  Estimated, not measured, on the %d requests that the baseline served", b.ShadowRouter.Decisions))
		t.row(estimateHeader...)
		addEstimate(t, "the router's choices", b.ShadowRouter)
		addEstimate(t, "baseline "+b.Provider, b.ShadowBaseline)
	}
}

func intervalWords(i *routerdv1.Interval, format func(float64) string) string {
	if i == nil {
		return "too few samples"
	}
	return fmt.Sprintf("%s [%s, %s]", format(i.Mean), format(i.Low), format(i.High))
}

var estimateHeader = []any{"  STRATEGY", "EST. REWARD", "EST. COST A REQUEST"}

func addEstimates(t table, pool *routerdv1.PoolStatus) {
	const leastRewards = 30 // With fewer, the model's estimates are mostly its prior.
	if pool.GetEstimate().GetDecisions() == 0 || pool.Rewards+pool.Observations+pool.GetTrials().GetGradedAnswers() < leastRewards {
		return
	}
	t.row()
	t.row("  Estimated, not measured: what the model expected of the same requests")
	t.row(estimateHeader...)
	addEstimate(t, "the router's choices", pool.Estimate)
	for _, p := range pool.Providers {
		addEstimate(t, "always "+p.Id, p.IfAlways)
	}
}

func addEstimate(t table, strategy string, e *routerdv1.Estimate) {
	if e.GetDecisions() > 0 {
		t.row("  "+strategy, fmt.Sprintf("%.3f", e.Reward), dollars(e.CostUsd))
	}
}
