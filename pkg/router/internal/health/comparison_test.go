package health

import (
	"math/rand/v2"
	"testing"
	"time"
)

// compare runs a comparison to its end. Each side fails the given share of its calls.
func compare(rng *rand.Rand, own, rivals float64) (found finding, calls int) {
	c := comparison{suspect: "suspect"}
	for ; found == undecided; calls++ {
		next, share, v := call{provider: "suspect"}, own, served
		if calls%2 == 0 {
			next.provider, share = "rival", rivals
		}
		if rng.Float64() < share {
			v = unclear
		}
		c.sent(next)
		c.record(next, v)
		found = c.conclude(time.Time{}, time.Second)
	}
	return found, calls
}

func TestAComparisonIsShortAndSeldomBlamesAnEqual(t *testing.T) {
	const runs = 1000
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		own, rivals                        float64
		leastBlamed, mostBlamed, mostCalls int
	}{
		{0, 0, 0, 0, 10},
		{0.3, 0.3, 0, 5, 40},
		{0.6, 0.6, 0, 5, 40},
		{1, 1, 0, 0, 4},
		{1, 0, runs, runs, 12},
		{1, 0.2, 900, runs, 30},
		{0.3, 0, 600, runs, 80}, // the rest are cleared early, and suspected again
	} {
		blamed, calls := 0, 0
		for range runs {
			found, n := compare(rng, c.own, c.rivals)
			if calls += n; found == worse {
				blamed++
			}
		}
		if blamed < c.leastBlamed || blamed > c.mostBlamed || calls/runs > c.mostCalls {
			t.Errorf("%+v: blamed in %d of %d, after %d calls on average", c, blamed, runs, calls/runs)
		}
	}
}

func TestFailuresThatAreReportedFirstDoNotSettleAComparison(t *testing.T) {
	c := comparison{suspect: "suspect"}
	var calls []call
	for i := range 40 {
		calls = append(calls, call{provider: []string{"rival", "suspect"}[i%2], decided: time.Unix(0, int64(i))})
		c.sent(calls[i])
	}
	fails := func(i int) bool { return i%2 == 1 || i > 30 }
	for _, v := range []verdict{unclear, served} {
		for i, ended := range calls {
			if fails(i) == (v == unclear) {
				c.record(ended, v)
			}
		}
		if got, want := c.conclude(time.Unix(0, 40), time.Second), map[verdict]finding{unclear: undecided, served: worse}[v]; got != want {
			t.Errorf("got finding %v, want %v", got, want)
		}
	}
}
