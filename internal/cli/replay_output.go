package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/routerd/routerd/internal/replay"
)

func (r *replayRun) print(report *replay.Report) error {
	w := r.cmd.OutOrStdout()
	if report.EmbedderFailures > 0 {
		r.cmd.PrintErrf("The embedder failed on %d decisions, which were made without the prompt\n", report.EmbedderFailures)
	}
	if *r.asJSON {
		return printJSON(w, report)
	}
	t := newTable(w)
	addScores(t, report)
	addReplayNotes(t, report)
	if r.plan.Window > 0 || len(r.plan.Scalings)+len(r.plan.Joins) > 0 || report.Budget != nil {
		addTimeline(t, report)
	}
	return t.flush()
}

func addScores(t table, report *replay.Report) {
	t.row("", "REWARD", "USD PER 1,000", "UTILITY", "ADVANTAGE", "ROUTER'S TRAFFIC")
	add := func(name string, s replay.Score, traffic string) {
		t.row(name, spread("%.4f", s.Reward, 1), spread("%.4f", s.CostUSD, 1000), spread("%.2f", s.Utility, 1), spread("%+.2f", s.Advantage, 1), traffic)
	}
	add("router", report.Router, absent)
	for _, single := range report.Singles {
		add("always "+single.Provider, single.Score, fmt.Sprintf("%.1f%%", 100*single.Share.Mean))
	}
	add("random choice", report.Random, absent)
	add("oracle", report.Oracle, absent)
}

func addReplayNotes(t table, report *replay.Report) {
	t.row()
	if report.Seeds == 1 {
		t.row(fmt.Sprintf("One seed of %d decisions.", report.Decisions))
	} else {
		t.row(fmt.Sprintf("Means of %d seeds of %d decisions, ± the standard deviation over seeds. The router's advantage has a standard error of %.2f.",
			report.Seeds, report.Decisions, report.Router.Advantage.SE))
	}
	t.row(fmt.Sprintf("Utility is 100 × (reward − cost ÷ $%g). Advantage is utility less that of the best single provider, %s.",
		report.ValueUSD, report.BestSingle))
	if k := report.Kept; k != nil {
		t.row(fmt.Sprintf("Asked for %.4g%% of the reward of %s, the router kept %.1f%% (%.1f%% in the worst seed) for %.1f%% of its cost.",
			100*k.Asked, k.Of, 100*k.RewardShare.Mean, 100*k.Least, 100*k.CostShare.Mean))
	}
	if trials := report.Trials; trials != nil {
		t.row(fmt.Sprintf("%.0f trials graded %.0f answers. The router's cost includes %s for their extra calls, and nothing for the grader.",
			trials.Held.Mean, trials.Graded.Mean, dollars(trials.SpendUSD.Mean)))
	}
	if report.Unserved > 0 {
		t.row(fmt.Sprintf("%d of %d requests went unserved, and scored 0.", report.Unserved, report.Seeds*report.Decisions))
	}
	if rewards := report.Rewards; rewards.Lost > 0 {
		t.row(fmt.Sprintf("%d of %d rewards were not learned: their decisions had expired, or were lost in a crash.",
			rewards.Lost, rewards.Lost+rewards.Acknowledged))
	}
	if b := report.Budget; b != nil {
		t.row(fmt.Sprintf("Spent %s, %.1f%% of the cap of %s for the %s. The seed that spent most reached %.1f%%.",
			dollars(b.SpendUSD.Mean), 100*b.SpendUSD.Mean/b.CapUSD, dollars(b.CapUSD), b.Period, 100*b.MostUSD/b.CapUSD))
	}
}

func addTimeline(t table, report *replay.Report) {
	header := []any{"DECISIONS", "REWARD", "SPEND"}
	for _, single := range report.Singles {
		header = append(header, single.Provider)
	}
	t.row()
	t.row(header...)
	for _, w := range report.Timeline {
		cells := []any{fmt.Sprintf("%d-%d", w.From, w.To), fmt.Sprintf("%.3f", w.Reward.Mean), dollars(w.SpendUSD.Mean)}
		for _, single := range report.Singles {
			cells = append(cells, fmt.Sprintf("%.1f%%", 100*w.Shares[single.Provider].Mean))
		}
		t.row(cells...)
	}
}

func printSweep(w io.Writer, sweep *replay.Sweep) error {
	t := newTable(w, "", "REWARD", "USD PER 1,000", "ADVANTAGE")
	for _, s := range sweep.Router {
		t.row(fmt.Sprintf("router at value_usd %g", s.ValueUSD), spread("%.4f", s.Reward, 1), spread("%.4f", s.CostUSD, 1000), spread("%+.2f", s.Advantage, 1))
	}
	for _, p := range sweep.Singles {
		t.row("always "+p.Provider, fmt.Sprintf("%.4f", p.Reward), fmt.Sprintf("%.4f", 1000*p.CostUSD), absent)
	}
	best := sweep.Best()
	cost := func(usd float64) string {
		if best.CostUSD == 0 {
			return fmt.Sprintf("%.4f", 1000*usd)
		}
		return fmt.Sprintf("%.4f (%.1f%%)", 1000*usd, 100*usd/best.CostUSD)
	}
	t.row()
	t.row(fmt.Sprintf("USD per 1,000 prompts for a share of the reward of %s, and as a share of its cost:", best.Provider))
	t.row("QUALITY", "REWARD", "ROUTER", "PROMPT-BLIND MIX", "FIRST VALUE_USD TO REACH IT")
	for _, target := range sweep.Targets {
		router, value := "not reached", absent
		if reach := target.Router; reach != nil {
			router, value = cost(reach.CostUSD), fmt.Sprint(reach.ValueUSD)
		}
		t.row(fmt.Sprintf("%.0f%%", 100*target.Quality), fmt.Sprintf("%.4f", target.Reward), router, cost(target.MixCostUSD), value)
	}
	return t.flush()
}

// spread writes a multiple of a mean, with its standard deviation unless that rounds to nothing.
func spread(format string, s replay.Stat, multiple float64) string {
	unsigned := strings.Replace(format, "+", "", 1)
	mean, deviation := fmt.Sprintf(format, multiple*s.Mean), fmt.Sprintf(unsigned, multiple*s.SD)
	if deviation == fmt.Sprintf(unsigned, 0.0) {
		return mean
	}
	return mean + " ± " + deviation
}
