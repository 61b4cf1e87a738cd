// Command evaluation prints the tables of docs/evaluation.md, in Markdown, from a folder of replay sets.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/routerd/routerd/internal/config"
	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/internal/replay"
	"github.com/routerd/routerd/pkg/router"
)

// evaluation is the sets and what to measure on them.
type evaluation struct {
	ctx  context.Context
	sets []*set

	seeds                   int
	static, endpoint, model string
	peers                   string
}

// set is one data set with its configuration.
type set struct {
	name, path string
	plan       replay.Plan
	cold       *replay.Report // which most tables start from
}

type section struct {
	name    string
	measure func(*evaluation) (*table, error)
}

var sections = []section{
	{"cold", (*evaluation).coldStart},
	{"trials", (*evaluation).trials},
	{"keep_quality", (*evaluation).keepQuality},
	{"embedders", (*evaluation).embedders},
	{"change", (*evaluation).change},
	{"feedback", (*evaluation).feedback},
	{"budget", (*evaluation).budget},
	{"bidding", (*evaluation).bidding},
	{"trial_bidding", (*evaluation).trialBidding},
}

func main() {
	debug.SetGCPercent(400)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "evaluation:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out, progress io.Writer) error {
	e := &evaluation{ctx: ctx}
	var names []string
	for _, s := range sections {
		names = append(names, s.name)
	}
	flags := flag.NewFlagSet("evaluation [flags] FOLDER", flag.ExitOnError)
	flags.IntVar(&e.seeds, "seeds", 10, "seeds for each experiment")
	flags.StringVar(&e.static, "static", "", "include the static embedder in this `folder`")
	flags.StringVar(&e.endpoint, "endpoint", "", "include the embeddings endpoint at this `URL`")
	flags.StringVar(&e.model, "model", "all-MiniLM-L6-v2", "the endpoint's model")
	flags.StringVar(&e.peers, "peers", "bench/peers", "include the peers, if they are installed in this `folder`")
	only := flags.String("only", strings.Join(names, ","), "the tables to print")
	_ = flags.Parse(args) // it exits on an error
	if flags.NArg() != 1 {
		return errors.New("give the flags, then one folder that holds NAME.jsonl.gz and NAME.yaml for each set")
	}
	wanted := strings.Split(*only, ",")
	for _, name := range wanted {
		if !slices.Contains(names, name) {
			return fmt.Errorf("-only: there is no table %q, only %s", name, strings.Join(names, ", "))
		}
	}
	if err := e.load(flags.Arg(0), progress); err != nil {
		return err
	}
	for _, name := range wanted {
		start := time.Now()
		t, err := sections[slices.Index(names, name)].measure(e)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if _, err := fmt.Fprintf(out, "## %s\n\n%s\n", name, t); err != nil {
			return err
		}
		fmt.Fprintf(progress, "%s took %v\n", name, time.Since(start).Round(time.Second))
	}
	return nil
}

// load reads the sets, orders them from the largest down, and replays each from a cold start.
func (e *evaluation) load(folder string, progress io.Writer) error {
	const suffix = ".jsonl.gz"
	files, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, file := range files {
		name, ok := strings.CutSuffix(file.Name(), suffix)
		if !ok {
			continue
		}
		s := &set{name: name, path: filepath.Join(folder, file.Name())}
		c, err := config.Load(filepath.Join(folder, name+".yaml"))
		if err != nil {
			return err
		}
		data, err := dataset.Fields{Grade: "judge_reward"}.Load(s.path)
		if err != nil {
			return err
		}
		s.plan = replay.NewPlan(data.Rows, c.Config, router.DefaultPool)
		s.plan.Seeds = e.seeds
		if s.cold, err = e.replay(s.plan); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		fmt.Fprintf(progress, "%s from a cold start: %s\n", name, points(s.cold.Router.Advantage))
		e.sets = append(e.sets, s)
	}
	if len(e.sets) == 0 {
		return fmt.Errorf("%s holds no NAME%s", folder, suffix)
	}
	slices.SortStableFunc(e.sets, func(a, b *set) int { return b.cold.Rows - a.cold.Rows })
	return nil
}

// replay refuses a result that would understate the router for a fault of the set-up.
func (e *evaluation) replay(plan replay.Plan) (*replay.Report, error) {
	report, err := replay.Run(e.ctx, plan)
	if err == nil && report.EmbedderFailures > 0 {
		err = fmt.Errorf("the embedder failed on %d decisions", report.EmbedderFailures)
	}
	return report, err
}
