package mech_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/routerd/routerd/internal/simulate"
	"github.com/routerd/routerd/pkg/mech"
)

// course is what came of one run.
type course struct {
	winners  []int
	auctions int
	learned  []byte
}

// runAtBids plays a seed's queries, in which answers have lengths to be learned too.
// The bids are those of the first providers; the last has a posted price.
func runAtBids(t *testing.T, rules setting, seed uint64, bids ...float64) (c course) {
	t.Helper()
	world, err := simulate.NewWorld(simulate.Gaussian, seed)
	if err != nil {
		t.Fatal(err)
	}
	for i, bid := range bids {
		world.Offers[i].Bid = bid
	}
	world.Offers[3].Prior = nil
	buyer, lengths := simulate.NewBuyer(rules.Rules, world.Offers, []int{simulate.Dimensions}, seed), simulate.NewRand(seed, 2)
	buyer.TrialShare, buyer.Contestants = rules.trialShare, 3
	for range 1500 {
		q, _ := world.Next()
		for i := range q.Answers {
			q.Answers[i].TokenCost, q.Answers[i].Tokens = 1e-4, float64(1+lengths.IntN(500))
		}
		out := buyer.Serve(q)
		c.winners = append(c.winners, out.Winner)
		if out.Step == mech.Auctioned {
			c.auctions++
		}
	}
	if c.learned, err = buyer.Learner().MarshalBinary(); err != nil {
		t.Fatal(err)
	}
	return c
}

type setting struct {
	mech.Rules
	trialShare float64
}

var monotoneRules = []setting{
	{Rules: mech.Rules{Policy: mech.Monotone, Payment: mech.Resampled, Mu: 0.2}},
	{Rules: mech.Rules{Policy: mech.Monotone, Payment: mech.Critical}},
	{Rules: mech.Rules{Policy: mech.Monotone, Payment: mech.Resampled, Mu: 0.05, Reserve: true}},
	{mech.Rules{Policy: mech.Monotone, Payment: mech.Resampled, Mu: 0.2}, 0.05},
	{mech.Rules{Policy: mech.Monotone, Payment: mech.Critical}, 0.05},
}

func TestMonotoneLearnsTheSameAtAnyBids(t *testing.T) {
	for seed := range uint64(15) {
		rules, rng := monotoneRules[seed%5], simulate.NewRand(seed, 3)
		bid := func() float64 { return 0.2 + 0.8*rng.Float64() }
		one, other := runAtBids(t, rules, seed, bid(), bid(), bid()), runAtBids(t, rules, seed, bid(), bid(), bid())
		if !bytes.Equal(one.learned, other.learned) {
			t.Errorf("%+v, seed %d: the bids changed what was learned", rules, seed)
		}
		if one.auctions < 100 || slices.Equal(one.winners, other.winners) {
			t.Errorf("%+v, seed %d: the bids hardly mattered, in %d auctions", rules, seed, one.auctions)
		}
	}
}

func TestLinUCBLearnsFromTheBids(t *testing.T) {
	rules := setting{Rules: mech.Rules{Policy: mech.LinUCB, Payment: mech.Critical}}
	if bytes.Equal(runAtBids(t, rules, 0, 0.3).learned, runAtBids(t, rules, 0, 0.9).learned) {
		t.Error("the learned state does not show a change of bid")
	}
}

// This is stronger than the paper's definition, which compares only the counts of wins so far.
func TestMonotoneHigherBidWinsASubset(t *testing.T) {
	for seed := range uint64(10) {
		rules := monotoneRules[seed%5]
		lowest := runAtBids(t, rules, seed, 0.2).winners
		lower := lowest
		for _, bid := range []float64{0.4, 0.41, 0.7, 1} {
			higher := runAtBids(t, rules, seed, bid).winners
			for n := range higher {
				if higher[n] == 0 && lower[n] != 0 {
					t.Fatalf("%+v, seed %d: a bid of %v won query %d, which a lower bid lost", rules, seed, bid, n)
				}
			}
			lower = higher
		}
		if slices.Equal(lowest, lower) {
			t.Errorf("%+v, seed %d: the bid did not matter", rules, seed)
		}
	}
}
