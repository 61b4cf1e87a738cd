package mech

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The paper's α. Its λ is 1.
const paperAlpha = 0.75

// paperStages holds the paper's Algorithm 1 for each provider and stage. It is never changed in
// place, so models can share it. The paper's stages are levels of precision, not spans of queries.
type paperStages []paperStage

type paperStage struct {
	provider string
	stage    int
	fit      ridge
}

func (p paperStages) index(provider string, stage int) int {
	for i := range p {
		if p[i].stage == stage && p[i].provider == provider {
			return i
		}
	}
	return -1
}

func (p paperStages) with(sample Sample) paperStages {
	p = slices.Clone(p)
	i := p.index(sample.Provider, sample.PaperStage)
	if i < 0 {
		size := len(sample.Features)
		prior := newRidge(make([]float64, size), ones(size))
		i, p = len(p), append(p, paperStage{sample.Provider, sample.PaperStage, prior})
	}
	p[i].fit = p[i].fit.clone()
	p[i].fit.update(sample.Features, sample.Value, sample.weight())
	return p
}

func (p paperStages) estimate(provider string, stage int, x []float64) (value, width float64) {
	i := p.index(provider, stage)
	if i < 0 {
		return 0, paperAlpha * floats.Norm(x, 2)
	}
	fit := p[i].fit
	if len(x) > len(fit.weights) {
		fit = fit.widened(ones(len(x)))
	}
	return floats.Dot(fit.weights[:len(x)], x), paperAlpha * math.Sqrt(fit.inverse.quadratic(x))
}

func ones(size int) []float64 { return slices.Repeat([]float64{1}, size) }

// decideAsPrinted is Rev-GTM around the paper's Algorithm 2, with Algorithm 3 as the resampler.
func (r Rules) decideAsPrinted(q Query) Outcome {
	out := Outcome{Winner: Nobody, Share: 1, Scores: make([]Score, len(q.Offers))}
	for i := range q.Offers {
		o := &q.Offers[i]
		out.Scores[i].Bid = 1
		if o.Prior != nil {
			out.Scores[i].Bid = o.Bid
			if o.Draw < r.Mu {
				out.Scores[i].Bid += o.Draw / r.Mu * (1 - o.Bid) // Draw/μ is uniform here: it is γ
			}
		}
	}
	if len(q.Offers) > 0 {
		r.allocateAsPrinted(q, &out)
	}
	if out.Winner != Nobody && q.Offers[out.Winner].Prior != nil {
		winner := &q.Offers[out.Winner]
		out.payBid(winner.Bid, r.Mu, winner.Draw < r.Mu)
		if out.Step == Posted {
			out.Step = Auctioned
		}
	}
	return out
}

func (r Rules) allocateAsPrinted(q Query, out *Outcome) {
	active := slices.Clone(q.Offers) // eliminated offers become excluded
	turn := int((q.Number + 1) % int64(len(active)))
	for stage := 1; ; stage++ {
		widest, leader := 0.0, math.Inf(-1)
		for i := range active {
			if active[i].Excluded && stage > 1 {
				continue
			}
			score := &out.Scores[i]
			score.Value, score.Width = q.Model.paper.estimate(active[i].Provider, stage, q.Features)
			score.Total = active[i].total(*score, score.Bid)
			if !active[i].Excluded {
				widest, leader = max(widest, score.Width), max(leader, score.Total)
			}
		}
		threshold := math.Ldexp(1, -stage)
		if !active[turn].Excluded && out.Scores[turn].Width > threshold {
			out.Winner, out.Step, out.Teach, out.PaperStage = turn, Explored, true, stage
			return
		}
		// Both of the paper's exploitation branches make the same choice, and learn nothing.
		if widest <= 1/math.Sqrt(float64(r.Horizon)) || widest > threshold {
			out.Winner = r.best(active, out.Scores)
			return
		}
		for i := range active {
			active[i].Excluded = active[i].Excluded || out.Scores[i].Total < leader-4*threshold
		}
	}
}
