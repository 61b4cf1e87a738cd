package hosts

import (
	"fmt"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	rejected  = pb.Outcome_OUTCOME_REJECTED
	cancelled = pb.Outcome_OUTCOME_CANCELLED
	timedOut  = pb.Outcome_OUTCOME_TIMEOUT
	errored   = pb.Outcome_OUTCOME_ERROR
)

// dearRival makes a move cost a fifth of the reward.
const dearRival = `
providers:
  - {id: cheap, price: {input: 0.1, output: 0.1}}
  - {id: rival, price: {input: 3.4, output: 3.4}}
`

// gateways differ in what they report, and when.
var gateways = map[string]func(*world){
	"everything":    func(*world) {},
	"with fallback": func(w *world) { w.fallsBack = true },
	"ten in flight": func(w *world) { w.lag = 10 },
	"slow traffic":  func(w *world) { w.interval = 10 * time.Second },
	"failures only": func(w *world) {
		w.reports = func(e *pb.FeedbackEvent) *pb.FeedbackEvent {
			if e.Outcome == pb.Outcome_OUTCOME_OK {
				return nil
			}
			return e
		}
	},
	"failures and some rewards": func(w *world) {
		w.reports = func(e *pb.FeedbackEvent) *pb.FeedbackEvent {
			if e.Outcome != pb.Outcome_OUTCOME_OK {
				return e
			}
			if w.rng.IntN(5) > 0 {
				return nil
			}
			return &pb.FeedbackEvent{DecisionId: e.DecisionId, Provider: e.Provider, Reward: e.Reward}
		}
	},
}

func forEachGateway(t *testing.T, outcomes []pb.Outcome, test func(*world, pb.Outcome)) {
	for name, setUp := range gateways {
		for _, outcome := range outcomes {
			t.Run(fmt.Sprint(outcome, "/", name), func(t *testing.T) {
				w := start(t, twoHosts)
				setUp(w)
				test(w, outcome)
			})
		}
	}
}

func TestSlowAProviderThatFailsEveryCallLosesItsTrafficUntilItRecovers(t *testing.T) {
	forEachGateway(t, []pb.Outcome{errored, rejected, cancelled, timedOut}, func(w *world, outcome pb.Outcome) {
		w.fail(outcome, map[string]float64{"cheap": 1})
		w.atMost("failed of 500", w.send(500).failed, 60)
		if cheap := w.status().Providers[0]; cheap.CooldownUntil == nil && w.interval < time.Second || cheap.FailuresByOutcome[0].Outcome != outcome {
			w.t.Errorf("status has %v", cheap)
		}

		w.fail(outcome, nil)
		w.interval = max(w.interval, time.Second)
		w.send(150)
		w.atLeast("won of 100 after recovering", w.send(100).won["cheap"], 50)
	})
}

func TestSlowAProviderThatFailsSomeCallsLosesItsTrafficUntilItRecovers(t *testing.T) {
	forEachGateway(t, []pb.Outcome{errored, rejected}, func(w *world, outcome pb.Outcome) {
		w.fail(outcome, map[string]float64{"cheap": 0.3})
		w.atMost("failed of 600", w.send(600).failed, 48)

		w.fail(outcome, nil)
		w.interval = max(w.interval, time.Second)
		w.send(400)
		w.atLeast("won of 100 after recovering", w.send(100).won["cheap"], 50)
	})
}

func TestSlowCallersTroubleRestsNobody(t *testing.T) {
	forEachGateway(t, []pb.Outcome{cancelled}, func(w *world, outcome pb.Outcome) {
		for _, share := range []float64{0.3, 1, 0} {
			w.fail(outcome, map[string]float64{"cheap": share, "rival": share})
			w.atMost("requests during a cooldown", w.send(200).rested, 0)
		}
		if rate := w.status().Providers[0].FailureRate; rate > 0 {
			w.t.Errorf("got a failure rate of %v", rate)
		}
	})
}

// known starts dearRival, and waits until cheap has earned nearly all the traffic.
func known(t *testing.T) *world {
	w := start(t, dearRival)
	w.send(200)
	return w
}

func TestSlowCallersTroubleMovesLittleTraffic(t *testing.T) {
	w := known(t)
	w.fail(cancelled, map[string]float64{"cheap": 0.3, "rival": 0.3})
	w.atMost("moved of 1,000", w.send(1000).won["rival"], 80)
}

func TestSlowAProviderIsFoundOutAmidCallersTrouble(t *testing.T) {
	w := known(t)
	w.fail(rejected, map[string]float64{"cheap": 0.2, "rival": 0.2})
	w.send(300)
	w.fail(rejected, map[string]float64{"cheap": 1, "rival": 0.2})
	w.atMost("won of 500", w.send(500).won["cheap"], 60)
}

func TestABurstFromOneCallerIsNotHeldAgainstTheProviderThatGotIt(t *testing.T) {
	for name, request := range map[string]*pb.RouteRequest{"any provider": {}, "pinned": {Allow: []string{"cheap"}}} {
		t.Run(name, func(t *testing.T) {
			w := known(t)
			w.request = request
			var events []*pb.FeedbackEvent
			for range 50 {
				events = append(events, &pb.FeedbackEvent{DecisionId: w.route().DecisionId, Outcome: rejected})
			}
			w.report(events...)
			w.request = &pb.RouteRequest{}
			after := w.send(100)
			w.atMost("requests during a cooldown", after.rested, 0)
			w.atMost("moved of 100", after.won["rival"], 12)
		})
	}
}

func TestSlowAnImpatientCallerDoesNotRestASlowProvider(t *testing.T) {
	w := start(t, dearRival)
	w.fallsBack = true
	w.answer = func(provider string) *pb.FeedbackEvent {
		switch impatient := w.rng.Float64() < 0.3; {
		case provider == "rival":
			return servedIn(1)
		case impatient:
			return failed(timedOut)
		default:
			return servedIn(5)
		}
	}
	w.atMost("requests during a cooldown", w.send(600).rested, 0)
}

func TestAProviderThatHangsIsRestedSoonWhereAFallbackServes(t *testing.T) {
	w := start(t, dearRival)
	w.fallsBack = true
	w.answer = func(string) *pb.FeedbackEvent { return servedIn(1) }
	w.send(100)
	w.answer = func(provider string) *pb.FeedbackEvent {
		if provider == "cheap" {
			return failed(timedOut)
		}
		return servedIn(1)
	}
	w.atMost("failed of 100", w.send(100).failed, 3)
}

func TestSlowAnOutageThatTurnsIntoAHangDoesNotMakeEveryRequestAProbe(t *testing.T) {
	w := known(t)
	w.fail(errored, map[string]float64{"cheap": 1})
	w.send(10)
	w.fail(timedOut, map[string]float64{"cheap": 1})
	w.interval = time.Second
	w.atMost("failed of 200", w.send(200).failed, 20)
}

func TestSlowADearProviderThatRejectsEverythingIsNotExploredForEver(t *testing.T) {
	w := start(t, twoHosts)
	w.fail(rejected, map[string]float64{"rival": 1})
	w.atMost("failed of 500", w.send(500).failed, 30)
}

func TestSlowRareErrorsDoNotAddUpWhereSuccessesGoUnreported(t *testing.T) {
	w := start(t, dearRival)
	gateways["failures only"](w)
	w.fail(errored, map[string]float64{"cheap": 0.01})
	w.atMost("requests during a cooldown", w.send(1000).rested, 0)
}

func TestSlowAFailureRateIsWeighedAgainstThePrice(t *testing.T) {
	w := known(t)
	w.fail(errored, map[string]float64{"cheap": 0.05})
	w.atLeast("won of 500", w.send(500).won["cheap"], 450)
	cheap := w.route().Candidates[0]
	if cheap.FailureRate < 0.01 || cheap.FailureRate > 0.1 {
		t.Errorf("got %v", cheap)
	}
}
