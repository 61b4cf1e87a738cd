package mech

import (
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
)

var histories = flag.Uint64("histories", 40, "how many random histories to recover from")

// mishap returns a random spell of trouble for provider 0, which is the best for prompts of kind 0.
func mishap(rng *rand.Rand, providers int) (name string, c conditions) {
	someone, everyKind := rng.IntN(providers), rng.IntN(2) == 0
	switch rng.IntN(9) {
	case 0:
		return "silence", conditions{lost: 1}
	case 1:
		return "late", conditions{delay: rng.Int64N(1000), lost: rng.Float64()}
	case 2:
		return "unscored", conditions{unscored: func(provider, _ int) bool { return provider == 0 }}
	case 3:
		return "shadow", conditions{baseline: &someone, lost: float64(rng.IntN(2))}
	case 4:
		return "outage", conditions{excluded: new(0)}
	case 5:
		tokens, share := []float64{1e4, 1e5, 1e7}[rng.IntN(3)], []float64{0.01, 0.1, 1}[rng.IntN(3)]
		return "wild lengths", conditions{distort: func(s *Sample, provider, _ int) {
			if s.Length && provider == 0 && rng.Float64() < share {
				s.Value = tokens
			}
		}}
	case 6:
		return "lucky rivals", conditions{distort: func(s *Sample, provider, _ int) {
			if !s.Length && provider != 0 {
				s.Value = 1
			}
		}}
	case 7:
		return "unlucky", conditions{distort: func(s *Sample, provider, kind int) {
			if !s.Length && provider == 0 && (everyKind || kind == 0) {
				s.Value = 0
			}
		}}
	default:
		return "normal", conditions{}
	}
}

// randomWorld has two to five providers and one to three kinds. On kind 0, provider 0 leads by 0.3.
func randomWorld(seed uint64, rng *rand.Rand) *world {
	skills, kinds := make([][]float64, 2+rng.IntN(4)), 1+rng.IntN(3)
	costs := make([]float64, len(skills))
	for i := range skills {
		costs[i] = 0.1 * rng.Float64()
		for range kinds {
			skills[i] = append(skills[i], 0.3+0.6*rng.Float64())
		}
		skills[i][0] = 0.2 + 0.3*rng.Float64()
	}
	skills[0][0] = 0.9
	return newWorld(seed, skills, costs)
}

func TestNoHistoryEndsAProvidersChances(t *testing.T) {
	const window, usually, always = 250, 1000, 20_000 // in rewards
	var waits []int
	for seed := range *histories {
		rng := rand.New(rand.NewPCG(seed, 1))
		w := randomWorld(seed, rng)
		var history []any
		for range 1 + rng.IntN(3) {
			name, c := mishap(rng, len(w.skills))
			queries := []int{10, 50, 300, 1500}[rng.IntN(4)]
			history = append(history, name, queries)
			w.run(queries, c)
			stored, _ := w.learner.MarshalBinary() // as at a restart
			if err := w.learner.UnmarshalBinary(stored); err != nil {
				t.Fatal(err)
			}
		}
		wait := window
		for w.run(window, conditions{})[0][0] < 0.7 && wait <= always {
			wait += window
		}
		if waits = append(waits, wait); wait > always {
			t.Errorf("seed %d: locked out after %v", seed, history)
		} else if wait > 3000 {
			t.Logf("seed %d: %d rewards after %v", seed, wait, history)
		}
	}
	slices.Sort(waits)
	ninth := waits[len(waits)*9/10]
	t.Logf("rewards until it has most of its kind: median %d, nine in ten %d, 99%% %d, most %d", waits[len(waits)/2], ninth, waits[len(waits)*99/100], waits[len(waits)-1])
	if ninth > usually {
		t.Errorf("one history in ten needs %d rewards or more", ninth)
	}
}
