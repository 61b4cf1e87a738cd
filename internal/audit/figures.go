package audit

import (
	"fmt"
	"slices"

	"github.com/routerd/routerd/internal/chart"
)

// Figures plots the provider's wins and its profit against its bid.
func (r Report) Figures() []chart.Chart {
	truth := r.Rows[slices.IndexFunc(r.Rows, func(row Row) bool { return row.Bid == r.Cost })]
	wins := chart.Series{Name: "at each bid", Style: chart.LinePoints}
	profit := chart.Series{Name: fmt.Sprintf("with the gain's %.0f%% interval", 100*Confidence), Style: chart.LinePoints}
	for _, row := range r.Rows {
		wins.X, wins.Y = append(wins.X, row.Bid), append(wins.Y, 100*row.Wins)
		profit.X, profit.Y = append(profit.X, row.Bid), append(profit.Y, row.Profit)
		profit.Low, profit.High = append(profit.Low, truth.Profit+row.Gain.Low), append(profit.High, truth.Profit+row.Gain.High)
	}
	atCost := func(y float64) chart.Series {
		return chart.Series{Name: "its true cost", X: []float64{r.Cost}, Y: []float64{y}, Style: chart.Points}
	}
	level := chart.Series{X: []float64{r.Rows[0].Bid, 1}, Y: []float64{truth.Profit, truth.Profit}, Style: chart.Reference}
	bid := chart.Axis{Label: "bid, as a share of list price"}
	title := func(what string) string {
		return fmt.Sprintf("%s of %.24s: %s, %s", what, r.Provider, r.Policy, r.Payment)
	}
	return []chart.Chart{
		{Title: title("Wins"), X: bid, Y: chart.Axis{Label: "% of queries"}, Series: []chart.Series{wins, atCost(100 * truth.Wins)}},
		{Title: title("Profit"), X: bid, Y: chart.Axis{Label: "USD per 1,000 queries"}, Series: []chart.Series{level, profit, atCost(truth.Profit)}},
	}
}
