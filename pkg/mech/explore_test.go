package mech

import "testing"

func TestASpecialistIsFound(t *testing.T) {
	for seed := range uint64(8) {
		w := newWorld(seed, [][]float64{{0.9, 0.2}, {0.9, 0.9}}, []float64{0.01, 0.2})
		w.run(1000, conditions{})
		if shares := w.run(500, conditions{}); shares[0][0] < 0.8 || shares[1][1] < 0.8 {
			t.Errorf("seed %d: shares by provider and kind are %.2f", seed, shares)
		}
	}
}

func TestAnUnluckyStartOnOneKindIsOutlived(t *testing.T) {
	for seed := range uint64(30) {
		w, zeros := newWorld(seed, [][]float64{{0.9, 0.25}, {0.9, 0.9}}, []float64{0.01, 0.2}), 2+seed%3
		unlucky := conditions{distort: func(s *Sample, provider, kind int) {
			if !s.Length && provider == 1 && kind == 1 && zeros > 0 {
				s.Value, zeros = 0, zeros-1
			}
		}}
		w.run(800, unlucky)
		if shares := w.run(200, unlucky); shares[1][1] < 0.7 {
			t.Errorf("seed %d: shares by provider and kind are %.2f", seed, shares)
		}
	}
}

func TestExplorationIsBoundedWhereNoRewardComes(t *testing.T) {
	for name, c := range map[string]conditions{
		"at all":           {lost: 1},
		"for one provider": {unscored: func(provider, _ int) bool { return provider == 1 }},
		"for one kind":     {unscored: func(_, kind int) bool { return kind == 1 }},
	} {
		for _, rewarded := range []int{0, 20, 100} {
			w := newWorld(1, [][]float64{{0.7, 0.7}, {0.6, 0.6}}, []float64{0.01, 0.2})
			w.run(rewarded, conditions{})
			w.run(3000, c)
			shares := w.run(2000, c)
			if dear := (shares[1][0] + shares[1][1]) / 2; dear > 0.03 {
				t.Errorf("with no reward %s after the first %d, the dear provider still gets %.3f", name, rewarded, dear)
			}
		}
	}
}

func TestAProviderThatCouldNeverEarnItsPriceIsNotExplored(t *testing.T) {
	if shares := newWorld(1, [][]float64{{0.6}, {1}}, []float64{0.01, 1.5}).run(4000, conditions{}); shares[1][0] > 0 {
		t.Errorf("it gets %v", shares[1])
	}
}

func TestAProviderThatFellIsSeenToRecover(t *testing.T) {
	halved := conditions{distort: func(s *Sample, provider, _ int) {
		if !s.Length && provider == 1 {
			s.Value /= 2
		}
	}}
	for seed := range uint64(10) {
		w := newWorld(seed, [][]float64{{0.7}, {0.9}, {0.5}, {0.5}}, []float64{0.01, 0.1, 0.01, 0.01})
		w.run(2000, conditions{})
		w.run(500, halved)
		during := w.run(1500, halved)[1][0]
		w.run(1500, conditions{})
		if after := w.run(200, conditions{})[1][0]; during > 0.06 || after < 0.7 {
			t.Errorf("seed %d: it had %.2f of the traffic while it was poor, and %.2f afterwards", seed, during, after)
		}
	}
}
