package choose

import "github.com/routerd/routerd/pkg/router/internal/record"

// maxExplainedProviders keeps the stored decisions of a very large pool small.
const maxExplainedProviders = 64

// recordPenalties stores what explains each score's penalty.
func (q *query) recordPenalties(d *record.Decision) {
	if len(q.offers) > maxExplainedProviders {
		return
	}
	for i := range q.offers {
		q.setFigure(&d.Penalties, i, q.offers[i].Penalty)
		q.setFigure(&d.FailureRates, i, q.state.Health.Of(i).FailureRate)
		q.setFigure(&d.Seconds, i, q.candidates[i].seconds)
	}
}

// setFigure leaves a list empty while it would be all zeros.
func (q *query) setFigure(figures *[]float32, i int, value float64) {
	if value == 0 {
		return
	}
	if *figures == nil {
		*figures = make([]float32, len(q.offers))
	}
	(*figures)[i] = float32(value)
}
