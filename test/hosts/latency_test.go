package hosts

import (
	"math"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// take makes each provider's calls take about so many seconds.
func (w *world) take(seconds map[string]float64) {
	w.answer = func(provider string) *pb.FeedbackEvent {
		return servedIn(seconds[provider] * math.Exp(0.1*w.rng.NormFloat64()))
	}
}

func TestSlowWaitingIsFreeUnlessItHasAPrice(t *testing.T) {
	w := start(t, dearRival)
	w.take(map[string]float64{"cheap": 20, "rival": 1})
	w.atLeast("won of 300", w.send(300).won["cheap"], 260)
	if got := w.status().Providers[0].Latency; math.Abs(got.Seconds-20) > 2 || math.Abs(got.FirstTokenSeconds-5) > 0.5 {
		t.Errorf("got %v, want 20 s and 5 s", got)
	}
}

func TestSlowASlowSpellIsFollowedWithinAMinuteAndSoIsItsEnd(t *testing.T) {
	for name, perMinute := range map[string]int{"one a second": 60, "five a second": 300} {
		t.Run(name, func(t *testing.T) {
			w := start(t, twoHosts+"wait_usd_per_second: 0.001")
			w.interval, w.lag = time.Minute/time.Duration(perMinute), 3
			for _, phase := range []struct {
				cheapSeconds float64
				best         string
			}{{1, "cheap"}, {8, "rival"}, {1, "cheap"}} {
				w.take(map[string]float64{"cheap": phase.cheapSeconds, "rival": 2})
				w.send(perMinute)
				w.atLeast(phase.best+" won of 200", w.send(200).won[phase.best], 175)
			}
		})
	}
}

func TestOneStuckCallMovesNoTraffic(t *testing.T) {
	w := start(t, twoHosts+"wait_usd_per_second: 0.001")
	w.take(map[string]float64{"cheap": 1, "rival": 1.5})
	w.send(200)
	w.take(map[string]float64{"cheap": 100, "rival": 1.5})
	w.send(1)
	w.take(map[string]float64{"cheap": 1, "rival": 1.5})
	w.atLeast("won of 20", w.send(20).won["cheap"], 17)
}

func TestADeadlinePrefersWhoeverIsLikelyToMakeIt(t *testing.T) {
	w := start(t, dearRival)
	w.take(map[string]float64{"cheap": 8, "rival": 1})
	w.send(200)
	for deadline, want := range map[float64]string{3: "rival", 30: "cheap", 0.01: "cheap"} {
		w.request.DeadlineSeconds = deadline
		w.atLeast(want+" won of 100", w.send(100).won[want], 88)
	}
}

func TestSlowADeadlineAllowsForTheAnswersLength(t *testing.T) {
	w := start(t, dearRival)
	w.answer = func(provider string) *pb.FeedbackEvent {
		e := served()
		e.FirstTokenSeconds, e.LatencySeconds = 0.2, map[string]float64{"cheap": 10, "rival": 1}[provider]
		return e
	}
	w.send(200)
	w.request.DeadlineSeconds = 3
	for limit, want := range map[int32]string{5: "cheap", 100: "rival"} {
		w.request.MaxOutputTokens = limit
		won := 0
		for range 50 {
			if w.route().Provider == want {
				won++
			}
		}
		w.atLeast(want+" won of 50", won, 42)
	}
}
