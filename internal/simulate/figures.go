package simulate

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/routerd/routerd/internal/chart"
)

// Figures returns the paper's three figures for the curves of one experiment.
func Figures(curves []Curve) []chart.Chart {
	rounds, logRounds := chart.Axis{Label: "rounds"}, chart.Axis{Label: "rounds", Log: true}
	title := func(what string) string { return fmt.Sprintf("%s, %s rewards", what, curves[0].Rewards) }
	regret := chart.Chart{Title: title("Cumulative regret"), X: logRounds, Y: chart.Axis{Label: "virtual surplus lost", Log: true}}
	perRound := chart.Chart{Title: title("Regret per round"), X: logRounds, Y: chart.Axis{Label: "virtual surplus lost", Log: true}}
	revenue := chart.Chart{Title: title("The buyer's revenue"), X: rounds, Y: chart.Axis{Label: "reward minus payments"}}
	for _, c := range curves {
		name := string(c.Policy)
		regret.Series = append(regret.Series, c.series(name, func(p Point) (float64, float64) { return p.Regret, p.RegretMargin }))
		perRound.Series = append(perRound.Series, c.series(name, func(p Point) (float64, float64) { return p.RegretPerRound, 0 }))
		revenue.Series = append(revenue.Series, c.series(name, func(p Point) (float64, float64) { return p.Revenue, 0 }))
	}

	// The guide passes through the highest regret at the round where the fit of the exponent starts.
	anchor := slices.IndexFunc(curves[0].Points, func(p Point) bool { return p.Round == FitFrom })
	if anchor < 0 {
		anchor = len(curves[0].Points) - 1
	}
	var scale float64
	for _, c := range curves {
		scale = max(scale, c.Points[anchor].Regret/math.Sqrt(float64(c.Points[anchor].Round)))
	}
	root := curves[0].series("√T, scaled", func(p Point) (float64, float64) { return scale * math.Sqrt(float64(p.Round)), 0 })
	clairvoyant := curves[0].series("clairvoyant auction", func(p Point) (float64, float64) { return p.Clairvoyant, 0 })
	root.Style, clairvoyant.Style = chart.Reference, chart.Reference
	regret.Series, revenue.Series = append(regret.Series, root), append(revenue.Series, clairvoyant)
	return []chart.Chart{regret, perRound, revenue}
}

func (c Curve) series(name string, of func(Point) (value, margin float64)) chart.Series {
	s := chart.Series{Name: name}
	for _, p := range c.Points {
		value, margin := of(p)
		s.X, s.Y = append(s.X, float64(p.Round)), append(s.Y, value)
		s.Low, s.High = append(s.Low, value-margin), append(s.High, value+margin)
	}
	return s
}

// WriteCSV writes a row for each point of each curve.
func WriteCSV(w io.Writer, curves []Curve) error {
	rows := [][]string{{
		"rewards", "policy", "round", "regret", "regret_margin", "regret_per_round",
		"resampling_loss", "revenue", "revenue_margin", "clairvoyant_revenue",
	}}
	for _, c := range curves {
		for _, p := range c.Points {
			row := []string{string(c.Rewards), string(c.Policy), strconv.FormatInt(p.Round, 10)}
			for _, value := range []float64{p.Regret, p.RegretMargin, p.RegretPerRound, p.Resampling, p.Revenue, p.RevenueMargin, p.Clairvoyant} {
				row = append(row, strconv.FormatFloat(value, 'g', 8, 64))
			}
			rows = append(rows, row)
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}
