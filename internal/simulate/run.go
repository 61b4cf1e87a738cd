package simulate

import (
	"context"
	"math"

	"github.com/routerd/routerd/pkg/mech"
)

// tally is what one policy has summed up in one run, in units of reward.
type tally struct {
	regret      float64 // in virtual surplus, at the bids that each query was decided on
	resampling  float64 // what a clairvoyant loses, at the true bids, by going by those
	revenue     float64 // the winners' mean rewards minus their payments
	clairvoyant float64 // the revenue of the optimal auction that knows every mean reward
}

// run plays every policy on the same queries, and returns each one's tally at each mark.
func (e Experiment) run(ctx context.Context, seed uint64, marks []int64) ([][]tally, error) {
	world, err := NewWorld(e.Rewards, seed)
	if err != nil {
		return nil, err
	}
	buyers := make([]*Buyer, len(e.Policies))
	for p, policy := range e.Policies {
		blocks := []int{Dimensions}
		if policy == mech.Paper {
			blocks[0]-- // it takes the bare context, whose first number stands where the constant would
		}
		buyers[p] = NewBuyer(mech.Rules{Policy: policy, Payment: mech.Resampled, Mu: mu, Horizon: e.Rounds}, world.Offers, blocks, seed)
	}
	var truth market
	for i, offer := range world.Offers {
		truth.virtualShares[i] = offer.Prior.VirtualCost(offer.Bid)
	}
	sums, history := make([]tally, len(buyers)), make([][]tally, len(buyers))
	var round int64
	for _, mark := range marks {
		for ; round < mark; round++ {
			if round%1024 == 0 && ctx.Err() != nil {
				return nil, ctx.Err()
			}
			var q Query
			q, truth.values = world.Next()
			for i, answer := range q.Answers {
				truth.costs[i] = answer.Cost()
			}
			clairvoyant := truth.optimalRevenue(world.Offers)
			for p, buyer := range buyers {
				seen := q
				if e.Policies[p] == mech.Paper {
					seen.Features = q.Features[1:]
				}
				sums[p].add(truth, world.Offers, buyer.Serve(seen), e.Policies[p])
				sums[p].clairvoyant += clairvoyant
			}
		}
		for p := range history {
			history[p] = append(history[p], sums[p])
		}
	}
	return history, nil
}

func (t *tally) add(truth market, offers []mech.Offer, out mech.Outcome, policy mech.Policy) {
	resampled := truth
	if out.Step == mech.Auctioned || policy == mech.Paper { // otherwise no bid was resampled
		for i, score := range out.Scores {
			if score.Bid != offers[i].Bid {
				resampled.virtualShares[i] = offers[i].Prior.VirtualCost(score.Bid)
			}
		}
	}
	best := resampled.best(mech.Nobody)
	t.regret += resampled.surplus(best) - resampled.surplus(out.Winner)
	t.resampling += truth.surplus(truth.best(mech.Nobody)) - truth.surplus(best)
	t.revenue += truth.values[out.Winner] - out.Share*truth.costs[out.Winner]
}

// market is one query as a clairvoyant sees it.
type market struct {
	values, costs [providers]float64
	virtualShares [providers]float64 // ψ of each bid
}

func (m *market) surplus(i int) float64 { return m.values[i] - m.virtualShares[i]*m.costs[i] }

// best returns the provider with the highest virtual surplus, but for one.
func (m *market) best(except int) int {
	best, highest := mech.Nobody, math.Inf(-1)
	for i := range providers {
		if i != except && m.surplus(i) > highest {
			best, highest = i, m.surplus(i)
		}
	}
	return best
}

// optimalRevenue is what the buyer keeps when the best provider is paid its critical bid.
func (m *market) optimalRevenue(offers []mech.Offer) float64 {
	const precision = 1e-3 // of list price; the errors of the midpoints cancel
	winner := m.best(mech.Nobody)
	limit := (m.values[winner] - m.surplus(m.best(winner))) / m.costs[winner]
	prior, low, high := offers[winner].Prior, offers[winner].Bid, 1.0
	if prior.VirtualCost(1) <= limit {
		low = 1
	}
	for high-low > precision {
		if middle := (low + high) / 2; prior.VirtualCost(middle) <= limit {
			low = middle
		} else {
			high = middle
		}
	}
	return m.values[winner] - (low+high)/2*m.costs[winner]
}
