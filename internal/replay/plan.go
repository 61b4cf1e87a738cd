// Package replay runs prompts whose outcomes are known for every provider through the real router,
// which sees only the outcomes of its own choices, and scores it against fixed rules.
package replay

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/pkg/router"
)

// defaultValueUSD is the router's.
const defaultValueUSD = 0.01

// Limits on a plan.
const (
	maxSeeds     = 1000
	maxDecisions = 10_000_000 // for one seed
	maxBatch     = 1000
	maxWindows   = 10_000
)

// Plan is one experiment. Start from NewPlan. Positions in the stream count decisions from 0.
type Plan struct {
	Rows      []dataset.Row
	PoolName  string
	Pool      router.PoolConfig // valid; of its trials, only the share and the contestants count
	Retention router.Retention

	FirstSeed int
	Seeds     int
	Passes    int
	Limit     int     // ends the stream after this many decisions; 0 does not
	Warm      float64 // the share of the rows that is taught in full first, and not scored
	TaskLabel bool    // gives the router each row's task as a label
	Feedback  float64 // the share of decisions that get a reward; at 0, without trials, no usage either
	// LearnGrades teaches the router each outcome's Grade, or nothing if it has none. It is still scored by the Reward.
	LearnGrades bool
	Delay       int // how many decisions late a reward comes
	Batch       int // feedback is sent after every so many decisions
	Scalings    []Scaling
	Joins       []Join
	// BidFloor, if set, makes every provider a truthful bidder. Its cost is drawn for each seed,
	// uniformly from this share of its list price up to all of it.
	BidFloor *float64
	Window   int // decisions in each step of the timeline; 0 is a tenth of the stream

	// Progress, if set, hears of further decisions made. It is called concurrently.
	Progress func(decisions int)
}

// NewPlan returns the standard experiment: ten seeds, each one pass from a cold start with prompt feedback.
func NewPlan(rows []dataset.Row, config router.Config, pool string) Plan {
	return Plan{
		Rows: rows, PoolName: pool, Pool: config.Pools[pool], Retention: config.Decisions,
		FirstSeed: 1, Seeds: 10, Passes: 1, Feedback: 1, Batch: 1,
	}
}

// Providers lists the pool's ids in the configuration's order.
func (p Plan) Providers() []string {
	ids := make([]string, len(p.Pool.Providers))
	for i, provider := range p.Pool.Providers {
		ids[i] = provider.ID
	}
	return ids
}

// Decisions is the length of one seed's stream.
func (p Plan) Decisions() int {
	return min((len(p.Rows)-p.warmRows())*p.Passes, cmp.Or(p.Limit, maxDecisions))
}

func (p Plan) warmRows() int { return int(p.Warm * float64(len(p.Rows))) }

func (p Plan) window() int { return cmp.Or(p.Window, (p.Decisions()+9)/10) }

// ValueUSD is what a reward of 1 is worth.
func (p Plan) ValueUSD() float64 {
	if p.Pool.ValueUSD == nil {
		return defaultValueUSD
	}
	return *p.Pool.ValueUSD
}

// Validate reports the first fault in the plan. Errors name the options as the command line does.
func (p Plan) Validate() error {
	if err := cmp.Or(
		within("--seeds", p.Seeds, 1, maxSeeds),
		within("--first-seed", p.FirstSeed, 0, 1e9),
		within("--passes", p.Passes, 1, max(1, maxDecisions/max(1, len(p.Rows)))),
		within("--limit", p.Limit, 0, maxDecisions),
		within("--warm", p.Warm, 0, 0.99),
		within("--feedback", p.Feedback, 0, 1),
		within("--delay", p.Delay, 0, maxDecisions),
		within("--batch", p.Batch, 1, maxBatch),
	); err != nil {
		return err
	}
	if p.Window != 0 {
		if err := within("--every", p.Window, (p.Decisions()+maxWindows-1)/maxWindows, maxDecisions); err != nil {
			return err
		}
	}
	if p.BidFloor != nil {
		if err := within("--bidders", *p.BidFloor, 0, 0.999); err != nil {
			return err
		}
	}
	return cmp.Or(p.checkTrials(), p.checkRows(), p.checkChanges())
}

func (p Plan) checkRows() error {
	for _, row := range p.Rows {
		if row.Pool != "" && row.Pool != p.PoolName {
			return fmt.Errorf("line %d is for pool %q, and the replay is of pool %q", row.Line, row.Pool, p.PoolName)
		}
	}
	if p.TaskLabel && !slices.ContainsFunc(p.Rows, func(row dataset.Row) bool { return row.Task != "" }) {
		return errors.New("--task-label: no row has a task")
	}
	if p.LearnGrades && !p.HasGrades() {
		return errors.New("--learn-from: no outcome has that field")
	}
	if err := dataset.Require(p.Rows, p.Providers()); err != nil {
		return fmt.Errorf("%w\nA replay needs every provider's outcome on every prompt", err)
	}
	return nil
}

// HasGrades reports whether any outcome has a second grade to learn from.
func (p Plan) HasGrades() bool {
	for _, row := range p.Rows {
		for _, outcome := range row.Outcomes {
			if outcome.Grade != nil {
				return true
			}
		}
	}
	return false
}

func within[T int | float64](option string, value, low, high T) error {
	if value >= low && value <= high { // false for NaN
		return nil
	}
	return fmt.Errorf("%s must be from %v to %v, got %v", option, low, high, value)
}
