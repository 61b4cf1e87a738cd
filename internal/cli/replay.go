package cli

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/chart"
	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/internal/replay"
	"github.com/routerd/routerd/pkg/router"
)

// replayRun is one use of the replay command.
type replayRun struct {
	cmd  *cobra.Command
	plan replay.Plan
	set  dataset.Set

	configFile, plotFile string
	scalings, joins      []string
	bidFloor             float64
	trialShare           float64
	contestants          int
	fields               dataset.Fields
	skipUnknown, sweep   bool
	asJSON               *bool
}

func replayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay FILE",
		Short: "Measure the router on prompts whose outcomes are known",
		Long: `Run prompts whose outcomes are known through the router, and compare it with each single
provider, a random choice and an oracle. The router sees only the outcomes of its own choices.

FILE is JSON Lines, gzipped or not, with an outcome for every provider of the pool:

  {"prompt": "…", "input_tokens": 38, "outcomes": {"small": {"reward": 0, "output_tokens": 50}, "large": {…}}}

It may also be flat, in CSV too, as train takes it: a row for each prompt and provider.

With --config, each seed runs a new router in memory. With --addr, one seed goes through a
running daemon, which keeps the decisions and what it learns from them.`,
		Example: "  routerd replay evals.jsonl --config routerd.yaml\n" +
			"  routerd replay evals.jsonl --config routerd.yaml --trials 2%\n" +
			"  routerd replay evals.jsonl --config routerd.yaml --sweep\n" +
			"  routerd replay evals.jsonl --config routerd.yaml --scale large=0.5@2000-4000",
		Args: arguments(1, 1),
	}
	r := &replayRun{cmd: cmd, plan: replay.NewPlan(nil, router.Config{}, router.DefaultPool)}
	flags, plan := cmd.Flags(), &r.plan
	flags.SortFlags = false
	flags.StringVar(&r.configFile, "config", "", "the configuration `file`")
	flags.StringVar(&plan.PoolName, "pool", plan.PoolName, "the pool, if there are several")
	flags.BoolVar(&r.skipUnknown, "skip-unknown", false, "leave out outcomes of providers that the pool does not have")
	flags.IntVar(&plan.Seeds, "seeds", plan.Seeds, "how many shuffles to run; 1 with --addr")
	flags.IntVar(&plan.FirstSeed, "first-seed", plan.FirstSeed, "the number of the first shuffle")
	flags.IntVar(&plan.Passes, "passes", plan.Passes, "how many times to go through the rows")
	flags.IntVar(&plan.Limit, "limit", 0, "stop after this many `decisions`")
	flags.Float64Var(&plan.Warm, "warm", 0, "teach this `share` of the rows first, and score the rest")
	flags.BoolVar(&plan.TaskLabel, "task-label", false, "give the router each row's task as a label")
	flags.Float64Var(&plan.Feedback, "feedback", plan.Feedback, "the `share` of decisions that get a reward; 0 with trials")
	flags.Float64Var(&r.trialShare, "trials", 0, "hold a trial on this `share` of requests, in place of the configuration's; 0 for none")
	flags.IntVar(&r.contestants, "contestants", 3, "how many `answers` a trial grades")
	flags.StringVar(&r.fields.Grade, "learn-from", "", "teach the router this `field` of each outcome, such as judge_reward")
	flags.StringVar(&r.fields.Reward, "score-by", "", "score the result by this `field` of each outcome, in place of reward")
	flags.IntVar(&plan.Delay, "delay", 0, "send each reward this many `decisions` late")
	flags.IntVar(&plan.Batch, "batch", plan.Batch, "send feedback after every so many `decisions`, which is quicker")
	flags.StringArrayVar(&r.scalings, "scale", nil, "multiply a provider's rewards over a span of decisions: `ID=FACTOR[@FROM[-TO]]`")
	flags.StringArrayVar(&r.joins, "join", nil, "add a provider to the pool at a decision: `ID@N`")
	flags.Float64Var(&r.bidFloor, "bidders", 0, "make every provider bid its cost, drawn from this `share` of list price up to 1")
	flags.IntVar(&plan.Window, "every", 0, "show the traffic for each span of this many `decisions`")
	flags.BoolVar(&r.sweep, "sweep", false, "try a range of value_usd, and draw reward against cost")
	flags.StringVar(&r.plotFile, "plot", "sweep.png", "the PNG or SVG `file` that --sweep draws; empty for none")
	r.asJSON = jsonFlag(cmd)
	conn := connectionFlags(cmd)
	flags.Lookup("addr").Usage, flags.Lookup("addr").DefValue = "drive the daemon at this gRPC `address`: host:port or unix:PATH", ""

	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := r.readFlags(); err != nil {
			return err
		}
		if err := r.readConfig(); err != nil {
			return err
		}
		err := r.readTrials()
		if err != nil {
			return err
		}
		plan.LearnGrades = r.fields.Grade != ""
		if r.set, err = r.fields.Load(args[0]); err != nil {
			return err
		}
		switch {
		case flags.Changed("addr"):
			return conn.call(r.drive)
		case r.sweep:
			return r.runSweep(filepath.Base(args[0]))
		default:
			return r.run()
		}
	}
	return cmd
}

func (r *replayRun) readFlags() (err error) {
	given := r.cmd.Flags().Changed
	switch {
	case r.configFile == "" && !given("addr"):
		return errors.New("give the providers and their prices with --config, or a running daemon with --addr")
	case r.sweep && given("addr"):
		return errors.New("--sweep changes the configuration, so it cannot be used on a running daemon")
	case given("plot") && !r.sweep:
		return errors.New("--plot belongs to --sweep")
	case given("addr") && !given("seeds"):
		r.plan.Seeds = 1
	}
	if given("bidders") {
		r.plan.BidFloor = &r.bidFloor
	}
	if r.plan.Scalings, r.plan.Joins, err = replay.ParseChanges(r.scalings, r.joins); err != nil {
		return err
	}
	if r.plotFile == "" {
		return nil
	}
	return chart.CheckPath(r.plotFile)
}

func (r *replayRun) readConfig() error {
	if r.configFile == "" {
		return nil
	}
	c, err := loadConfig(r.cmd, r.configFile)
	if err != nil {
		return err
	}
	if err := r.choosePool(slices.Sorted(maps.Keys(c.Pools))); err != nil {
		return fmt.Errorf("%s: %w", r.configFile, err)
	}
	r.plan.Pool, r.plan.Retention = c.Pools[r.plan.PoolName], c.Decisions
	return nil
}

// readTrials lets the flags overrule the configuration's trials. With trials no reward is sent unless asked for.
func (r *replayRun) readTrials() error {
	given, trials := r.cmd.Flags().Changed, r.plan.Pool.Trials
	switch {
	case given("addr") && (given("trials") || given("contestants")):
		return errors.New("--trials changes the configuration, so it cannot be used on a running daemon")
	case given("trials"):
		trials = cmp.Or(trials, &router.TrialsConfig{})
		trials.Share = &r.trialShare
	}
	if given("addr") || trials != nil && trials.Share != nil && *trials.Share == 0 {
		trials = nil
	}
	if given("contestants") {
		if trials == nil {
			return errors.New("--contestants belongs to --trials")
		}
		trials.Contestants = &r.contestants
	}
	if r.plan.Pool.Trials = trials; trials != nil && !given("feedback") {
		r.plan.Feedback = 0
	}
	return nil
}

func (r *replayRun) choosePool(names []string) error {
	if len(names) == 1 && !r.cmd.Flags().Changed("pool") && r.plan.Pool.Providers == nil {
		r.plan.PoolName = names[0]
	}
	if !slices.Contains(names, r.plan.PoolName) {
		return fmt.Errorf("there is no pool %q, only %s\nChoose one with --pool", r.plan.PoolName, strings.Join(names, ", "))
	}
	return nil
}

// checkFit compares the rows with the pool, and gives the plan those that fit.
func (r *replayRun) checkFit() (err error) {
	providers, lengthless := r.plan.Providers(), 0
	r.plan.Rows, err = r.set.Complete(providers)
	if printNotes(r.cmd, r.set.Notes); err != nil {
		return err
	}
	if err := r.plan.Validate(); err != nil {
		return err
	}
	for _, row := range r.set.Rows {
		for _, id := range row.Providers() {
			switch known := slices.Contains(providers, id); {
			case !known && !r.skipUnknown:
				return fmt.Errorf("line %d: pool %s has no provider %q, only %s\nTo leave such outcomes out, add --skip-unknown",
					row.Line, r.plan.PoolName, id, strings.Join(providers, ", "))
			case known && row.Outcomes[id].OutputTokens == 0:
				lengthless++
			}
		}
	}
	if lengthless > 0 {
		r.cmd.PrintErrf("%d outcomes have no output_tokens, so only their input is paid for\n", lengthless)
	}
	return nil
}

func (r *replayRun) run() error {
	if err := r.checkFit(); err != nil {
		return err
	}
	r.showProgress(1)
	report, err := replay.Run(r.cmd.Context(), r.plan)
	if err != nil {
		return err
	}
	return r.print(report)
}

func (r *replayRun) runSweep(title string) error {
	if err := r.checkFit(); err != nil {
		return err
	}
	values, err := r.plan.SweepValues()
	if err != nil {
		return err
	}
	r.showProgress(len(values))
	sweep, err := replay.RunSweep(r.cmd.Context(), r.plan, values)
	if err != nil {
		return err
	}
	if *r.asJSON {
		err = printJSON(r.cmd.OutOrStdout(), sweep)
	} else {
		err = printSweep(r.cmd.OutOrStdout(), sweep)
	}
	if err != nil || r.plotFile == "" {
		return err
	}
	if err := chart.Save(r.plotFile, sweep.Chart(title)); err != nil {
		return err
	}
	r.cmd.PrintErrln("Drew", printable(r.plotFile))
	return nil
}

// showProgress reports every two seconds on a number of runs of the plan.
func (r *replayRun) showProgress(runs int) {
	var mu sync.Mutex
	done, all, shown := 0, runs*r.plan.Seeds*r.plan.Decisions(), time.Now()
	r.plan.Progress = func(decisions int) {
		mu.Lock()
		defer mu.Unlock()
		if done += decisions; time.Since(shown) > 2*time.Second {
			r.cmd.PrintErrf("%d of %d decisions\n", done, all)
			shown = time.Now()
		}
	}
}
