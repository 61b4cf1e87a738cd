package replay

import (
	"strconv"

	"github.com/routerd/routerd/internal/chart"
)

// Chart draws reward against cost: the router's curve, the single providers and their best mix.
func (s *Sweep) Chart(title string) chart.Chart {
	router := chart.Series{Name: "router, as value_usd rises", Style: chart.LinePoints}
	for _, setting := range s.Router {
		addPoint(&router, setting.CostUSD.Mean, setting.Reward.Mean)
	}
	// Providers of like price and quality lie close together, so their names go in the legend.
	singles := make([]chart.Series, len(s.Singles))
	for i, p := range s.Singles {
		number := strconv.Itoa(i + 1)
		singles[i] = chart.Series{Name: number + ": " + p.Provider, Labels: []string{number}, Style: chart.Points}
		addPoint(&singles[i], p.CostUSD, p.Reward)
	}
	// A mix of two providers is a straight line, which a logarithmic axis bends.
	const steps = 50
	mix := chart.Series{Name: "best prompt-blind mix", Style: chart.Reference}
	for i, b := range s.Mix[1:] {
		for a, step := s.Mix[i], 0.0; step <= steps; step++ {
			addPoint(&mix, a.CostUSD+(b.CostUSD-a.CostUSD)*step/steps, a.Reward+(b.Reward-a.Reward)*step/steps)
		}
	}
	return chart.Chart{
		Title:  title,
		X:      chart.Axis{Label: "USD per 1,000 prompts", Log: s.Singles[0].CostUSD > 0},
		Y:      chart.Axis{Label: "mean reward"},
		Series: append([]chart.Series{router, mix}, singles...),
	}
}

func addPoint(series *chart.Series, costUSD, reward float64) {
	series.X, series.Y = append(series.X, 1000*costUSD), append(series.Y, reward)
}
