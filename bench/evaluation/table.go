package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/routerd/routerd/internal/replay"
)

// table has a column for each set. Rows and columns appear in the order that they are first filled.
type table struct {
	rows, columns []string
	cells         map[[2]string]string
}

// tabulate builds a table from a column for each set.
func (e *evaluation) tabulate(fill func(s *set, put putter) error) (*table, error) {
	t := &table{cells: map[[2]string]string{}}
	for _, s := range e.sets {
		if err := fill(s, t.column("`"+s.name+"`")); err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return t, nil
}

// putter fills one cell of a column.
type putter func(row, cell string)

func (t *table) column(name string) putter {
	t.columns = append(t.columns, name)
	return func(row, cell string) {
		if !slices.Contains(t.rows, row) {
			t.rows = append(t.rows, row)
		}
		t.cells[[2]string{row, name}] = cell
	}
}

func (t *table) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "| | %s |\n|%s\n", strings.Join(t.columns, " | "), strings.Repeat("---|", len(t.columns)+1))
	for _, row := range t.rows {
		text.WriteString("| " + row + " |")
		for _, column := range t.columns {
			text.WriteString(" " + t.cells[[2]string{row, column}] + " |")
		}
		text.WriteString("\n")
	}
	return text.String()
}

// points and percent write a mean with its standard error.
func points(s replay.Stat) string { return fmt.Sprintf("%+.2f ± %.2f", s.Mean, s.SE) }

func percent(s replay.Stat) string { return fmt.Sprintf("%.1f%% ± %.1f", 100*s.Mean, 100*s.SE) }

func withSeeds(row string, seeds int) string { return fmt.Sprintf("%s (%d seeds)", row, seeds) }

// bySeed summarises a figure that is worked out for each seed, so that paired noise cancels.
func bySeed(seeds int, figure func(seed int) float64) replay.Stat {
	values := make([]float64, seeds)
	for seed := range values {
		values[seed] = figure(seed)
	}
	return replay.NewStat(values)
}
