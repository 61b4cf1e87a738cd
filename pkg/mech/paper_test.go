package mech_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/routerd/routerd/internal/simulate"
	"github.com/routerd/routerd/pkg/mech"
)

// printed is the paper's Algorithms 1 and 2, line by line, solving afresh each time.
type printed struct {
	horizon float64
	gram    map[[2]int]*mat.SymDense // by provider and stage
	moment  map[[2]int]*mat.VecDense
}

func (p *printed) base(i, s int, x *mat.VecDense) (value, width float64) {
	key := [2]int{i, s}
	if p.gram[key] == nil {
		p.gram[key], p.moment[key] = mat.NewSymDense(x.Len(), nil), mat.NewVecDense(x.Len(), nil)
		for j := range x.Len() {
			p.gram[key].SetSym(j, j, 1)
		}
	}
	var solved mat.VecDense
	if err := solved.SolveVec(p.gram[key], x); err != nil {
		panic(err)
	}
	return mat.Dot(&solved, p.moment[key]), 0.75 * math.Sqrt(mat.Dot(&solved, x))
}

// round plays round t, from 1, and returns the winner, the stage and the branch taken.
func (p *printed) round(t int, x *mat.VecDense, psi []float64, answers []simulate.Answer) (winner, stage int, branch string) {
	active, j := []int{0, 1, 2, 3}, t%len(psi)
	for s := 1; ; s++ {
		scores, widths := make([]float64, len(psi)), make([]float64, len(psi))
		best := active[0]
		for _, i := range active {
			value, width := p.base(i, s, x)
			scores[i], widths[i] = value+width-psi[i], width
			if scores[i] > scores[best] {
				best = i
			}
		}
		switch level := math.Pow(2, -float64(s)); {
		case slices.Contains(active, j) && widths[j] > level:
			key := [2]int{j, s}
			p.gram[key].SymRankOne(p.gram[key], 1, x)
			p.moment[key].AddScaledVec(p.moment[key], answers[j].Reward, x)
			return j, s, "exploration"
		case slices.Max(widths) <= 1/math.Sqrt(p.horizon):
			return best, s, "pure exploitation"
		case slices.Max(widths) <= level:
			active = slices.DeleteFunc(active, func(i int) bool { return scores[i] < scores[best]-2*math.Pow(2, float64(1-s)) })
		default:
			return best, s, "exploitation within a stage"
		}
	}
}

func TestPaperIsTheAlgorithmAsPrinted(t *testing.T) {
	const mu = 0.5
	branches, deepest := map[string]int{}, 0
	// The short horizon brings on pure exploitation.
	for seed, horizon := range []int64{100, 100_000} {
		world, err := simulate.NewWorld(simulate.Gaussian, uint64(seed))
		if err != nil {
			t.Fatal(err)
		}
		offers := world.Offers
		offers[0].Draw, offers[1].Draw = 0.2, 0.9
		buyer := simulate.NewBuyer(mech.Rules{Policy: mech.Paper, Mu: mu, Horizon: horizon}, offers, []int{simulate.Dimensions - 1}, 0)
		oracle := printed{float64(horizon), map[[2]int]*mat.SymDense{}, map[[2]int]*mat.VecDense{}}
		for round := 1; round <= 2500; round++ {
			q, _ := world.Next()
			q.Features = q.Features[1:]
			psi, payments := make([]float64, len(offers)), make([]float64, len(offers))
			for i, o := range offers {
				xi := 1.0 // Algorithm 3's factor
				if payments[i] = o.Bid; o.Draw < mu {
					xi, payments[i] = 1+o.Draw/mu*(1/o.Bid-1), o.Bid+(1-o.Bid)/mu
				}
				psi[i] = o.Prior.VirtualCost(xi*o.Bid) * q.Answers[i].Cost()
			}
			winner, stage, branch := oracle.round(round, mat.NewVecDense(len(q.Features), q.Features), psi, q.Answers)
			out := buyer.Serve(q)
			if out.Winner != winner || out.Teach != (branch == "exploration") || math.Abs(out.Share-payments[winner]) > 1e-12 {
				t.Fatalf("horizon %d, round %d: got %+v, want %d paid %v, by %s in stage %d", horizon, round, out, winner, payments[winner], branch, stage)
			}
			branches[branch]++
			deepest = max(deepest, stage)
		}
	}
	if len(branches) != 3 || deepest < 4 {
		t.Errorf("the runs reached only %v, and stage %d", branches, deepest)
	}
}

// A bidder with a cost of 0.5 wins up to a bid of 0.6, and μ is 0.1.
func TestPrintedResamplerRewardsUnderbidding(t *testing.T) {
	const cost, draws = 0.5, 10_000
	rules := mech.Rules{Policy: mech.Paper, Mu: 0.1, Horizon: 1}
	q := mech.Query{
		Offers: []mech.Offer{{Provider: "a", Cost: 1, Prior: checkedPrior(mech.NoPrior(0))}, {Provider: "b", Cost: 0.6}},
		Model:  mech.NewLearner([]int{1}).Model(), Features: []float64{0, 0}, // nothing is uncertain, so nothing is explored
	}
	for bid, want := range map[float64]float64{cost: 0.100, 0: 0.120} {
		var profit float64
		for n := range draws {
			q.Offers[0].Bid, q.Offers[0].Draw = bid, (float64(n)+0.5)/draws
			if out := rules.Decide(q, nil); out.Winner == 0 {
				profit += (out.Share - cost) / draws
			}
		}
		if math.Abs(profit-want) > 1e-9 {
			t.Errorf("a bid of %v earns %v, want %v", bid, profit, want)
		}
	}
}
