package simulate

import (
	"math/rand/v2"
	"slices"

	"github.com/routerd/routerd/pkg/mech"
)

// Query is a query with every provider's answer, of which a Buyer sees only the winner's.
type Query struct {
	Features []float64
	Answers  []Answer // one for each offer
}

// Answer is what happens if a provider serves a query. Costs are at list price, in units of reward.
type Answer struct {
	Reward    float64
	FixedCost float64 // known beforehand
	TokenCost float64 // of each output token
	Tokens    float64 // 0 if no length is reported
}

// Cost returns what the answer costs at list price.
func (a Answer) Cost() float64 { return a.FixedCost + a.TokenCost*a.Tokens }

// Buyer runs the mechanism as the router does when feedback comes at once.
type Buyer struct {
	// TrialShare of the queries are trials, each of up to Contestants answers. Set them before Serve.
	TrialShare  float64
	Contestants int

	rules   mech.Rules
	offers  []mech.Offer
	learner *mech.Learner
	model   *mech.Model
	served  int64
	seed    uint64
	source  *rand.PCG
	rng     *rand.Rand
}

// NewBuyer returns a buyer that knows nothing. Buyers with the same seed meet the same chance on
// each query, whatever happened on earlier ones.
func NewBuyer(rules mech.Rules, offers []mech.Offer, blocks []int, seed uint64) *Buyer {
	b := &Buyer{rules: rules, offers: slices.Clone(offers), learner: mech.NewLearner(blocks), seed: seed, source: new(rand.PCG)}
	b.model, b.rng = b.learner.Model(), rand.New(b.source)
	return b
}

// Learner returns what the buyer has learned.
func (b *Buyer) Learner() *mech.Learner { return b.learner }

// Serve decides the next query, and learns from the winner's answer if the policy allows.
func (b *Buyer) Serve(q Query) mech.Outcome {
	for i := range b.offers {
		offer, answer := &b.offers[i], q.Answers[i]
		if b.rules.Policy != mech.Paper || answer.TokenCost > 0 { // Paper estimates rewards by itself
			offer.Estimate = b.model.Estimate(offer.Provider, q.Features, nil)
		}
		offer.Cost = answer.FixedCost + answer.TokenCost*offer.OutputTokens
	}
	b.source.Seed(scramble(b.seed), scramble(uint64(b.served)))
	mode := b.drawMode()
	out := b.rules.Decide(mech.Query{Number: b.served, Offers: b.offers, Mode: mode, Model: b.model, Features: q.Features}, b.rng)
	if mode == mech.ListPrice && out.Teach {
		b.holdTrial(q, out.Winner)
	} else if out.Teach {
		b.learn(q, out)
	}
	b.served++
	return out
}

func (b *Buyer) learn(q Query, out mech.Outcome) {
	winner, answer := &b.offers[out.Winner], q.Answers[out.Winner]
	lesson := mech.Lesson{Provider: winner.Provider, Query: b.served, Features: q.Features, Value: answer.Reward, PaperStage: out.PaperStage, Explored: out.Try}
	b.learner.Learn(lesson)
	if answer.Tokens > 0 {
		lesson.Value, lesson.Length, lesson.PaperStage = answer.Tokens, true, 0
		b.learner.Learn(lesson)
	}
	b.model = b.learner.Model()
}

// NewRand returns one of a seed's independent streams of chance.
func NewRand(seed, stream uint64) *rand.Rand {
	return rand.New(rand.NewPCG(scramble(seed), scramble(^stream)))
}

// scramble is SplitMix64's output function: neighbouring numbers give unrelated states.
func scramble(n uint64) uint64 {
	n += 0x9e3779b97f4a7c15
	n = (n ^ n>>30) * 0xbf58476d1ce4e5b9
	n = (n ^ n>>27) * 0x94d049bb133111eb
	return n ^ n>>31
}
