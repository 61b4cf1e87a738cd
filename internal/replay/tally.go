package replay

import (
	"cmp"
	"slices"
)

// tally sums one seed's stream. Its slices of providers are in the configuration's order.
type tally struct {
	valueUSD   float64
	windowSize int

	router, random, oracle total
	singles                []total
	windows                []windowTally
	rewards                Rewards
	trials                 trialCost // part of the router's cost
	blind                  int
}

type total struct {
	served, reward, costUSD float64
}

type windowTally struct {
	total
	wins []int
}

func newTally(p Plan) *tally {
	t := &tally{valueUSD: p.ValueUSD(), windowSize: p.window(), singles: make([]total, len(p.Pool.Providers))}
	for from := 0; from < p.Decisions(); from += t.windowSize {
		t.windows = append(t.windows, windowTally{wins: make([]int, len(t.singles))})
	}
	return t
}

func (t *total) add(a answer, weight float64) {
	if a.served {
		t.served += weight
		t.reward += weight * a.reward
		t.costUSD += weight * a.costUSD
	}
}

func (t total) utility(valueUSD float64) float64 {
	return answer{reward: t.reward, costUSD: t.costUSD}.utility(valueUSD)
}

// addChoice counts the router's answer to the prompt at a position in the stream.
func (t *tally) addChoice(at, winner int, a answer) {
	t.router.add(a, 1)
	window := &t.windows[at/t.windowSize]
	window.add(a, 1)
	window.wins[winner]++
}

// addTrial charges the router for a trial's calls.
func (t *tally) addTrial(at int, cost trialCost) {
	t.trials = trialCost{t.trials.held + cost.held, t.trials.graded + cost.graded, t.trials.usd + cost.usd}
	t.router.costUSD += cost.usd
	t.windows[at/t.windowSize].costUSD += cost.usd
}

// addRules counts what the fixed rules make of one prompt. The random choice is its expectation.
func (t *tally) addRules(answers []answer) {
	for i, a := range answers {
		t.singles[i].add(a, 1)
	}
	offered := slices.DeleteFunc(answers, func(a answer) bool { return !a.served })
	if len(offered) == 0 {
		return
	}
	for _, a := range offered {
		t.random.add(a, 1/float64(len(offered)))
	}
	t.oracle.add(slices.MaxFunc(offered, func(a, b answer) int { return cmp.Compare(a.utility(t.valueUSD), b.utility(t.valueUSD)) }), 1)
}

// bestSingle returns the summed utility of the best provider in hindsight.
func (t *tally) bestSingle() float64 {
	best := slices.MaxFunc(t.singles, func(a, b total) int { return cmp.Compare(a.utility(t.valueUSD), b.utility(t.valueUSD)) })
	return best.utility(t.valueUSD)
}
