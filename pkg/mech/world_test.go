package mech

import (
	"math/rand/v2"
)

// world is a pool with a few equally common kinds of prompt, and rewards that are right or wrong.
// It keeps Offer.Attempts and Offer.Answered as the router does.
type world struct {
	skills  [][]float64 // mean rewards, by provider and kind
	costs   []float64   // of an answer of 200 tokens
	rng     *rand.Rand
	learner *Learner
	model   *Model
	offers  []Offer
	queries int64
	late    []lateReward // oldest first
}

// lateReward is a reward on its way.
type lateReward struct {
	Sample
	winner int
	try    int64 // which of the winner's tries it was, or 0
}

// conditions depart from normal, in which each answer is rewarded at once.
type conditions struct {
	lost     float64                             // the share of rewards that never come
	delay    int64                               // in queries
	baseline *int                                // serves everything, as in shadow mode
	excluded *int                                // is out of service
	distort  func(s *Sample, provider, kind int) // changes a reward or a length before it is learned
	unscored func(provider, kind int) bool
}

// clutter is how many features say nothing about a prompt.
const clutter = 6

func newWorld(seed uint64, skills [][]float64, costs []float64) *world {
	w := &world{skills: skills, costs: costs, rng: rand.New(rand.NewPCG(seed, 7)), learner: NewLearner([]int{len(skills[0]) + clutter})}
	for i := range skills {
		w.offers = append(w.offers, Offer{Provider: string(rune('a' + i))})
	}
	w.model = w.learner.Model()
	return w
}

// run returns each provider's share of each kind.
func (w *world) run(queries int, c conditions) (shares [][]float64) {
	kinds := len(w.skills[0])
	for range w.skills {
		shares = append(shares, make([]float64, kinds))
	}
	for range queries {
		kind := int(w.queries) % kinds // in strict turn, which exploration must not fall into step with
		shares[w.serve(kind, c)][kind] += float64(kinds) / float64(queries)
	}
	return shares
}

func (w *world) serve(kind int, c conditions) (winner int) {
	x := make([]float64, 1+len(w.skills[0])+clutter)
	x[0], x[1+kind], x[len(x)-1-w.rng.IntN(clutter)] = 1, 1, 0.5
	w.model.EstimateAll(w.offers, x, func(int) *float64 { return nil })
	for i := range w.offers {
		w.offers[i].Cost = w.costs[i] * w.offers[i].OutputTokens / 200
		w.offers[i].Excluded = c.excluded != nil && *c.excluded == i
	}
	out := Rules{Policy: Monotone}.Decide(Query{Number: w.queries, Offers: w.offers}, w.rng)
	if c.baseline != nil {
		out = Outcome{Winner: *c.baseline}
	}
	var try int64
	if out.Try {
		w.offers[out.Winner].Attempts++
		try = w.offers[out.Winner].Attempts
	}
	reward := Sample{Provider: w.offers[out.Winner].Provider, Query: w.queries, Features: x, Explored: out.Try}
	length := reward
	length.Length, length.Value = true, 100+200*w.rng.Float64()
	if w.rng.Float64() < w.skills[out.Winner][kind] {
		reward.Value = 1
	}
	if c.distort != nil {
		c.distort(&reward, out.Winner, kind)
		c.distort(&length, out.Winner, kind)
	}
	w.learner.Learn(length)
	if w.rng.Float64() >= c.lost && (c.unscored == nil || !c.unscored(out.Winner, kind)) {
		w.late = append(w.late, lateReward{reward, out.Winner, try})
	}
	for ; len(w.late) > 0 && w.late[0].Query+c.delay <= w.queries; w.late = w.late[1:] {
		arrived := w.late[0]
		w.learner.Learn(arrived.Sample)
		w.offers[arrived.winner].Answered = max(w.offers[arrived.winner].Answered, arrived.try)
	}
	w.model = w.learner.Model()
	w.queries++
	return out.Winner
}
