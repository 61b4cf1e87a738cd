package simulate_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/routerd/routerd/internal/simulate"
	"github.com/routerd/routerd/pkg/mech"
)

func run(t *testing.T, rounds int64, seeds int, policies ...mech.Policy) []simulate.Curve {
	t.Helper()
	curves, err := simulate.Experiment{Rewards: simulate.Gaussian, Policies: policies, Rounds: rounds, Seeds: seeds}.Run(t.Context(), func() {})
	if err != nil {
		t.Fatal(err)
	}
	return curves
}

func TestMonotoneHasUnderHalfOfPapersRegret(t *testing.T) {
	curves := run(t, 10_000, 4, mech.Monotone, mech.Paper)
	monotone, paper := curves[0].Milestones(), curves[1].Milestones()
	for i, round := range []int64{1000, 10_000} {
		if m := monotone[i]; m.Round != round || m.Regret <= 0 || m.Regret > paper[i].Regret/2 {
			t.Errorf("monotone has %+v and paper %+v", m, paper[i])
		}
	}
	if m := monotone[1]; m.Revenue > m.Clairvoyant || m.Revenue < 0.7*m.Clairvoyant || m.Resampling <= 0 {
		t.Errorf("monotone ends at %+v", m)
	}
}

func TestPapersRegretGrowsNoFasterThanTheRoot(t *testing.T) {
	if k := run(t, 40_000, 2, mech.Paper)[0].Exponent; k == nil {
		t.Error("no exponent was fitted")
	} else if *k <= 0 || *k > 0.5 {
		t.Errorf("regret grows as T^%.2f", *k)
	}
}

func TestAPolicyDoesNotDependOnTheOthersRun(t *testing.T) {
	if alone, together := run(t, 300, 3, mech.Paper), run(t, 300, 3, mech.LinUCB, mech.Paper); !reflect.DeepEqual(alone[0], together[1]) {
		t.Errorf("alone: %+v\ntogether: %+v", alone[0], together[1])
	}
}

func TestWorldHasTheStatedMoments(t *testing.T) {
	for _, rewards := range []simulate.Rewards{simulate.Gaussian, simulate.Exponential, simulate.Centered} {
		world, err := simulate.NewWorld(rewards, 0)
		if err != nil {
			t.Fatal(err)
		}
		var first, second, noise []float64
		for range 20_000 {
			q, values := world.Next()
			first, second, noise = append(first, q.Features[1]), append(second, q.Features[2]), append(noise, q.Answers[0].Reward-values[0])
		}
		variance, covariance := stat.Variance(first, nil), stat.Covariance(first, second, nil)
		bias, margin := simulate.Interval(noise, 0.999)
		if math.Abs(variance-0.2) > 0.01 || math.Abs(covariance-0.05) > 0.01 || math.Abs(bias) > margin {
			t.Errorf("%s: variance %v, covariance %v, and rewards off their mean by %v", rewards, variance, covariance, bias)
		}
	}
}

func TestCSVHasEveryPoint(t *testing.T) {
	curves := run(t, 150, 2, mech.Monotone, mech.Paper)
	var text bytes.Buffer
	if err := simulate.WriteCSV(&text, curves); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(&text).ReadAll()
	if err != nil || len(rows) != 1+2*len(curves[0].Points) || rows[len(rows)-1][1] != "paper" || rows[len(rows)-1][2] != "150" {
		t.Errorf("%q (%v)", rows, err)
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	long := simulate.Experiment{Rewards: simulate.Gaussian, Policies: []mech.Policy{mech.Paper}, Rounds: 1e8, Seeds: 2}
	if _, err := long.Run(ctx, func() {}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
