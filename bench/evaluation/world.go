package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/routerd/routerd/internal/replay"
)

// lasting returns the set's plan for a stream of a given length, in windows of 100 decisions.
func (s *set) lasting(decisions int) replay.Plan {
	plan := s.plan
	plan.Passes, plan.Limit, plan.Window = decisions/len(plan.Rows)+1, decisions, 100
	return plan
}

func (e *evaluation) change() (*table, error) {
	return e.tabulate(func(s *set, put putter) error {
		return cmp.Or(e.addDecline(s, put), e.addNewcomer(s, put))
	})
}

// addDecline halves, for a while, the rewards of the provider that the router uses most.
func (e *evaluation) addDecline(s *set, put putter) error {
	const fall, recovery, end = 3000, 5000, 9000
	favourite := slices.MaxFunc(s.cold.Singles, func(a, b replay.Single) int { return cmp.Compare(a.Share.Mean, b.Share.Mean) }).Provider
	plan := s.lasting(end)
	plan.Scalings = []replay.Scaling{{Provider: favourite, Factor: 0.5, From: fall, To: recovery}}
	r, err := e.replay(plan)
	if err != nil {
		return err
	}
	put(withSeeds("**the favourite**", plan.Seeds), favourite)
	put("its traffic in the 500 decisions before its rewards halve", percent(r.Share(favourite, fall-500, fall)))
	for _, after := range []int{200, 500} {
		put(fmt.Sprintf("%d to %d after they halve", after-100, after), percent(r.Share(favourite, fall+after-100, fall+after)))
	}
	for _, after := range []int{500, 1000, 2000, 4000} {
		put(fmt.Sprintf("%d to %d after they recover", after-100, after), percent(r.Share(favourite, recovery+after-100, recovery+after)))
	}
	return nil
}

// addNewcomer lets the best provider join late. It is made clearly better by scaling down the others' rewards.
func (e *evaluation) addNewcomer(s *set, put putter) error {
	const join, othersFactor = 2000, 0.7
	newcomer := s.cold.BestSingle
	plan := s.lasting(join + 300)
	plan.Joins = []replay.Join{{Provider: newcomer, At: join}}
	for _, id := range plan.Providers() {
		if id != newcomer {
			plan.Scalings = append(plan.Scalings, replay.Scaling{Provider: id, Factor: othersFactor, To: math.MaxInt})
		}
	}
	r, err := e.replay(plan)
	if err != nil {
		return err
	}
	put(withSeeds("**the newcomer**", plan.Seeds), newcomer)
	put("its traffic in the first 100 decisions after it joins", percent(r.Share(newcomer, join, join+100)))
	put("200 to 300 after it joins", percent(r.Share(newcomer, join+200, join+300)))
	return nil
}

func (e *evaluation) feedback() (*table, error) {
	return e.tabulate(func(s *set, put putter) error {
		sparse, late, silent := s.plan, s.plan, s.lasting(5000)
		sparse.Feedback, late.Delay, silent.Feedback = 0.05, 1000, 0
		r, err := e.replay(sparse)
		if err != nil {
			return err
		}
		put(withSeeds("advantage when 5% of decisions get a reward", r.Seeds), points(r.Router.Advantage))
		if r, err = e.replay(late); err != nil {
			return err
		}
		put(withSeeds("advantage when rewards come 1,000 decisions late", r.Seeds), points(r.Router.Advantage))
		if r, err = e.replay(silent); err != nil {
			return err
		}
		byCost := func(a, b replay.Single) int { return cmp.Compare(a.CostUSD.Mean, b.CostUSD.Mean) }
		dearest, cheapest := slices.MaxFunc(s.cold.Singles, byCost), slices.MinFunc(s.cold.Singles, byCost)
		put("the dearest model, and its cost over the cheapest's", fmt.Sprintf("%s, %.0f×", dearest.Provider, dearest.CostUSD.Mean/cheapest.CostUSD.Mean))
		put(withSeeds("with no feedback, its traffic in the first 4,000 decisions", r.Seeds), percent(r.Share(dearest.Provider, 0, 4000)))
		put("in the next 1,000", percent(r.Share(dearest.Provider, 4000, 5000)))
		return nil
	})
}
