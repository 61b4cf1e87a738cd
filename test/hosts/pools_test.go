package hosts

import (
	"fmt"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// failures are ways for cheap to fail, and the most of 500 first calls that may then fail.
var failures = []struct {
	outcome pb.Outcome
	share   float64
	most    int
}{{rejected, 1, 60}, {cancelled, 1, 60}, {timedOut, 1, 60}, {errored, 0.3, 49}, {timedOut, 0.3, 49}}

func forEachFailure(t *testing.T, pool string, setUp func(*world)) {
	for _, f := range failures {
		t.Run(fmt.Sprint(f.outcome, "/", f.share), func(t *testing.T) {
			w := start(t, pool)
			setUp(w)
			w.fail(f.outcome, map[string]float64{"cheap": f.share})
			w.atMost("failed of 500", w.send(500).failed, f.most)
		})
	}
}

func TestAProviderThatFailsLosesItsTraffic(t *testing.T) {
	forEachFailure(t, twoHosts, func(*world) {})
}

func TestSlowAProviderThatFailsLosesItsTrafficInAnyPool(t *testing.T) {
	const twoModels = `
providers:
  - {id: cheap, price: {input: 0.95, output: 0.95}}
  - {id: rival, price: {input: 1, output: 1}}
`
	cold, warm := func(*world) {}, func(w *world) { w.send(300) }
	for name, c := range map[string]struct {
		pool  string
		setUp func(*world)
	}{
		"two models":       {twoModels, cold},
		"after a good run": {twoModels, warm},
		"four providers":   {twoModels + "  - {id: third, price: {input: 1.2, output: 1.2}}\n  - {id: fourth, price: {input: 9, output: 9}}", cold},
		"linucb":           {twoModels + "policy: linucb", cold},
		"bidders":          {twoBidders, warm},
		"a budget":         {twoModels + "budget: {cap_usd: 100, period: day}", cold},
		"a frozen clock":   {twoModels, func(w *world) { w.interval = 0 }},
		"one a minute":     {twoModels + "health: {max_cooldown: 1h}", func(w *world) { w.interval = time.Minute }},
		"one conversation": {twoModels, func(w *world) {
			w.request.SessionId = "chat"
			w.request.Allow = []string{"cheap"}
			w.send(1)
			w.request.Allow = nil
		}},
		"no rewards": {twoModels, func(w *world) {
			w.reports = func(e *pb.FeedbackEvent) *pb.FeedbackEvent { e.Reward = nil; return e }
		}},
		"a far dearer rival": {dearRival, warm},
	} {
		t.Run(name, func(t *testing.T) { forEachFailure(t, c.pool, c.setUp) })
	}
}
