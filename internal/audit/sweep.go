package audit

import (
	"context"
	"slices"

	"github.com/routerd/routerd/internal/simulate"
	"github.com/routerd/routerd/pkg/mech"
)

// sweep is one run, played at every bid.
type sweep struct {
	lots   []lot // one for each bid
	breaks []Break
}

// lot is the provider's mean over the queries of a run. Profit is in units of reward.
type lot struct {
	wins, profit float64
}

func (l *lot) add(other lot, weight float64) {
	l.wins += weight * other.wins
	l.profit += weight * other.profit
}

// unraised is a draw at which Paper leaves a bid as it is.
const unraised = 1

func (a Audit) sweep(ctx context.Context, run, provider int, bids []float64) (sweep, error) {
	rng := simulate.NewRand(uint64(run), 0)
	queries, offers := a.Traffic.draw(rng), slices.Clone(a.Auction.Offers)
	for i := range offers {
		offers[i].Draw = rng.Float64()
	}
	play := func(bid, draw float64) (l lot, won []int) {
		offers[provider].Bid, offers[provider].Draw = bid, draw
		buyer := simulate.NewBuyer(a.Auction.Rules, offers, a.Traffic.blocks, uint64(run))
		buyer.TrialShare, buyer.Contestants = a.Auction.TrialShare, a.Auction.Contestants
		for n := 0; n < len(queries) && ctx.Err() == nil; n++ {
			if out := buyer.Serve(queries[n]); out.Winner == provider {
				l.add(lot{1, (out.Share - a.Cost) * queries[n].Answers[provider].Cost()}, 1/float64(len(queries)))
				won = append(won, n)
			}
		}
		return l, won
	}

	var s sweep
	var wonBelow []int
	position := rng.Float64()
	for b, bid := range bids {
		l, won := play(bid, unraised)
		if query, broken := firstLead(won, wonBelow); broken && b > 0 {
			s.breaks = append(s.breaks, Break{Run: run, Lower: bids[b-1], Higher: bid, Query: query + 1})
		}
		if a.Auction.Rules.Policy == mech.Paper {
			plain := l
			for _, stratum := range raisingDraws(bids[b:], position, a.Auction.Rules.Mu) {
				raised, _ := play(bid, stratum.draw)
				l.add(raised, stratum.chance)
				l.add(plain, -stratum.chance)
			}
		}
		s.lots, wonBelow = append(s.lots, l), won
	}
	return s, ctx.Err()
}

// firstLead returns the first query by which there are more wins in won than in other.
// Both list the queries won, in order.
func firstLead(won, other []int) (query int, found bool) {
	for n, query := range won {
		if n >= len(other) || query < other[n] {
			return query, true
		}
	}
	return 0, false
}

type stratum struct {
	draw, chance float64
}

// raisingDraws samples the draws below μ, at which Paper raises bids[0] for a whole run. Left to
// chance, so rare and large a rebate would drown every gain in noise. There is one stratum for each
// gap between the bids, so that all bids are raised to the same points and their errors cancel.
func raisingDraws(bids []float64, position, mu float64) []stratum {
	strata := make([]stratum, len(bids)-1)
	for i := range strata {
		scale := mu / (1 - bids[0])
		chance := scale * (bids[i+1] - bids[i])
		strata[i] = stratum{draw: scale*(bids[i]-bids[0]) + position*chance, chance: chance}
	}
	return strata
}
