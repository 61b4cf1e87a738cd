package latency

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s: got %.3f, want %.3f ± %.3f", what, got, want, tolerance)
	}
}

// trained has seen a provider that starts in 2 s and gives 50 tokens a second.
func trained(streamed bool, length func(*rand.Rand) float64) *speed {
	var s speed
	rng := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		load, tokens := math.Exp(0.1*rng.NormFloat64()), length(rng)
		call := sample{seconds: load * (2 + tokens/50), tokens: tokens}
		if streamed {
			call.firstTokenSeconds = load * 2
		}
		s.learn(call, noon)
	}
	return &s
}

func TestTimeIsLearnedAsAFunctionOfLength(t *testing.T) {
	for name, s := range map[string]*speed{
		"lengths vary":       trained(false, func(rng *rand.Rand) float64 { return 1 + 999*rng.Float64() }),
		"first tokens timed": trained(true, func(*rand.Rand) float64 { return 300 }),
	} {
		for _, tokens := range []float64{10, 300, 1000} {
			want := 2 + tokens/50
			wantNear(t, name, s.estimate().Seconds(tokens), want, 0.15*want)
		}
	}
}

func TestTwoCallsInARowAreAChangeAndOneIsNot(t *testing.T) {
	s := trained(true, func(*rand.Rand) float64 { return 100 })
	for _, step := range []struct{ seconds, want float64 }{{40, 4}, {4, 4}, {40, 4}, {40, 40}, {4, 40}, {4, 4}} {
		s.learn(sample{seconds: step.seconds, tokens: 100}, noon)
		wantNear(t, "forecast", s.estimate().Seconds(100), step.want, 0.2*step.want)
	}
}

func TestATimeOutCountsOnlyIfItOutlastsTheForecast(t *testing.T) {
	s := trained(true, func(*rand.Rand) float64 { return 100 })
	for _, step := range []struct{ waited, want float64 }{{0.5, 4}, {20, 20}} {
		for range 5 {
			s.learn(sample{seconds: step.waited, unfinished: true}, noon)
		}
		wantNear(t, "forecast", s.estimate().Seconds(100), step.want, 0.2*step.want)
	}
}

func TestForecastsStayFiniteWhateverIsReported(t *testing.T) {
	var s speed
	rng := rand.New(rand.NewPCG(1, 1))
	seconds, tokens := []float64{0, 1e-300, 0.5, 1e300}, []float64{0, 1, 100, 2e9}
	for range 5000 {
		s.learn(sample{seconds: seconds[rng.IntN(4)], firstTokenSeconds: seconds[rng.IntN(4)], tokens: tokens[rng.IntN(4)]}, noon)
		for _, n := range tokens {
			if e := s.estimate(); s.samples > 0 && !(e.Seconds(n) > 0 && e.Seconds(n) < math.MaxFloat32 && e.Late(n, 1) <= 1) {
				t.Fatalf("%v tokens take %v s, by %+v", n, e.Seconds(n), s)
			}
		}
	}
}
