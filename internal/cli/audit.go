package cli

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/audit"
	"github.com/routerd/routerd/internal/chart"
	"github.com/routerd/routerd/internal/config"
	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/pkg/router"
)

type auditFlags struct {
	config, pool, provider, policy, payment, plot string
	cost, mu, trials                              float64
	bids, runs, queries                           int
}

func auditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit [FILE]",
		Short: "Test whether a provider can gain by bidding other than its cost",
		Long: `Test whether a provider can gain by bidding other than its cost. The same queries are played at each
of a range of bids, while the rivals keep their opening bids. No daemon is needed.

The queries are simulated, or sampled from FILE, which holds every provider's outcome on each prompt
as for replay. Without --config, the example pool is audited with every provider bidding 0.6.
Budgets, sessions, constraints and failures are left out.`,
		Example: "  routerd audit --payment critical\n  routerd audit --config routerd.yaml --provider small --cost 0.5 outcomes.jsonl",
		Args:    arguments(0, 1),
	}
	var f auditFlags
	flags := cmd.Flags()
	flags.StringVar(&f.config, "config", "", "the configuration `file`")
	flags.StringVar(&f.pool, "pool", router.DefaultPool, "the pool")
	flags.StringVar(&f.provider, "provider", "", "whose bid to sweep (default: the first bidder)")
	flags.Float64Var(&f.cost, "cost", 0, "its true cost, as a share of list price (default: its opening bid, or the middle of its range)")
	flags.StringVar(&f.policy, "policy", "", "in place of the pool's: monotone, linucb or paper")
	flags.StringVar(&f.payment, "payment", "", "in place of the pool's: resampled or critical")
	flags.Float64Var(&f.mu, "mu", 0, "in place of the pool's: the chance that a bid is resampled")
	flags.Float64Var(&f.trials, "trials", 0, "in place of the pool's: the `share` of queries that are trials")
	flags.IntVar(&f.bids, "bids", 8, "how many bids to try, besides the cost")
	flags.IntVar(&f.runs, "runs", 20, "independent runs")
	flags.IntVar(&f.queries, "queries", 5000, "queries in each run")
	flags.StringVar(&f.plot, "plot", "audit.png", "the PNG or SVG `file` to draw; empty draws none")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		a, err := f.audit(cmd, args)
		if err != nil {
			return err
		}
		report, err := a.Run(cmd.Context(), runCounter(cmd, "audit", f.runs))
		if err != nil {
			return err
		}
		if *asJSON {
			err = printJSON(cmd.OutOrStdout(), report)
		} else {
			err = printAudit(cmd.OutOrStdout(), report)
		}
		if err != nil || f.plot == "" {
			return err
		}
		if err := chart.Save(f.plot, report.Figures()...); err != nil {
			return err
		}
		cmd.PrintErrln("wrote", printable(f.plot))
		return nil
	}
	return cmd
}

func (f auditFlags) audit(cmd *cobra.Command, args []string) (a audit.Audit, err error) {
	err = cmp.Or(flagWithin("--bids", f.bids, 2, 101), flagWithin("--runs", f.runs, 5, 10_000), flagWithin("--queries", f.queries, 1, 1_000_000))
	if err == nil && f.plot != "" {
		err = chart.CheckPath(f.plot)
	}
	if err != nil {
		return a, err
	}
	pool, err := f.poolConfig(cmd)
	if err != nil {
		return a, err
	}
	a = audit.Audit{Provider: f.provider, Cost: f.cost, Bids: f.bids, Runs: f.runs}
	if a.Auction, err = pool.Auction(); err != nil {
		return a, err
	}
	if i := slices.IndexFunc(pool.Providers, func(p router.ProviderConfig) bool {
		return p.Bidding != nil && (f.provider == "" || f.provider == p.ID)
	}); i >= 0 {
		bidder := pool.Providers[i]
		a.Provider = bidder.ID
		if !cmd.Flags().Changed("cost") {
			a.Cost = *cmp.Or(bidder.Bidding.Bid, new(math.Round(5e5*(bidder.Bidding.Floor+1))/1e6))
		}
	} else if f.provider == "" {
		return a, fmt.Errorf("pool %q has no bidder to audit: give a provider a block such as bidding: {floor: 0.3}", f.pool)
	}
	if len(args) == 0 {
		a.Traffic = audit.Simulated(pool, a.Auction, f.queries)
		return a, nil
	}
	set, err := dataset.Load(args[0])
	if err != nil {
		return a, err
	}
	var ids []string
	for _, provider := range pool.Providers {
		ids = append(ids, provider.ID)
	}
	rows, err := set.Complete(ids)
	if printNotes(cmd, set.Notes); err == nil {
		a.Traffic, err = audit.Replayed(cmd.Context(), pool, a.Auction, rows, f.queries)
	}
	if err != nil {
		return a, fmt.Errorf("%s: %w", args[0], err)
	}
	return a, nil
}

// poolConfig returns the pool with the flags applied.
func (f auditFlags) poolConfig(cmd *cobra.Command) (router.PoolConfig, error) {
	c, err := config.Load(f.config)
	if err != nil {
		return router.PoolConfig{}, err
	}
	pool, ok := c.Pools[f.pool]
	if !ok {
		return pool, fmt.Errorf("--pool: %q is not among %q", f.pool, slices.Sorted(maps.Keys(c.Pools)))
	}
	if f.config == "" {
		for i := range pool.Providers {
			pool.Providers[i].Bidding = &router.BiddingConfig{Floor: 0.3, Bid: new(0.6)}
		}
	}
	if f.policy == "paper" {
		pool.Payment = "" // it has its own
	}
	pool.Policy, pool.Payment = cmp.Or(f.policy, pool.Policy), cmp.Or(f.payment, pool.Payment)
	if cmd.Flags().Changed("mu") {
		pool.Mu = &f.mu
	}
	if cmd.Flags().Changed("trials") {
		// The audit makes no call, so any address and grader will do.
		pool.Trials, pool.Grader = cmp.Or(pool.Trials, &router.TrialsConfig{URL: "http://gateway.invalid"}), &router.GraderConfig{Checks: true}
		pool.Trials.Share = &f.trials
	}
	return pool, nil
}

func printAudit(w io.Writer, r audit.Report) error {
	var text strings.Builder
	trials := ""
	if r.Trials > 0 {
		trials = fmt.Sprintf(" and trials on %.4g%% of queries", 100*r.Trials)
	}
	fmt.Fprintf(&text, "%s, at a true cost of %v, under %s with %s payments%s: %d runs of %d queries.\n\n",
		printable(r.Provider), r.Cost, r.Policy, r.Payment, trials, r.Runs, r.Queries)
	t := newTable(&text, "BID", "WINS", "PROFIT", "GAIN OVER THE TRUTH")
	for _, row := range r.Rows {
		gain := gainWords(row.Gain)
		if row.Bid == r.Cost {
			gain = "the truth"
		}
		t.row(fmt.Sprintf("%.4g", row.Bid), fmt.Sprintf("%.1f%%", 100*row.Wins), dollars(row.Profit), gain)
	}
	if err := t.flush(); err != nil {
		return err
	}
	verdict := "No gain from lying was found"
	if r.LyingPays {
		verdict = "Lying pays"
	}
	fmt.Fprintf(&text, "\nMoney is per 1,000 queries. The intervals hold together with %.0f%% confidence.\n", 100*audit.Confidence)
	fmt.Fprintf(&text, "%s: the best lie, a bid of %.4g, gains %s.\n", verdict, r.BestLie, gainWords(r.BestGain))
	if len(r.Breaks) == 0 {
		fmt.Fprintf(&text, "Monotone: in %d pairs of neighbouring bids, the higher never had more wins.\n", r.Pairs)
	} else {
		first := r.Breaks[0]
		fmt.Fprintf(&text, "Not monotone: in %d of %d pairs of neighbouring bids, the higher had more wins at some query.\n", len(r.Breaks), r.Pairs)
		fmt.Fprintf(&text, "The first: run %d, where %.4g led %.4g at query %d.\n", first.Run, first.Higher, first.Lower, first.Query)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func gainWords(i audit.Interval) string {
	return fmt.Sprintf("%s (%s to %s)", dollars(i.Mean), dollars(i.Low), dollars(i.High))
}
