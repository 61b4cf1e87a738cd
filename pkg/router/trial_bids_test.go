package router_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// Whatever is bid, the same requests are trials, and they cost and teach the same.
// Every request comes whole and is rewarded, so that checks and feedback could carry a bid too.
func TestNoBidReachesTheTrials(t *testing.T) {
	type course struct {
		trials, won []int
		learned     string
	}
	play := func(bid float64) (c course) {
		g := newGateway()
		g.grade = func(string) float64 { return 0.7 }
		f := startTrials(t, fmt.Sprintf(`
pools:
  default:
    seed: 1
    payment: critical
    trials: {url: 'http://gateway.test', share: 0.1, usd_per_day: 0.05}
    grader: {checks: true, webhook: 'http://grader.test'}
    providers:
      - {id: a, price: {input: 2, output: 4}, bidding: {floor: 0.2, bid: %v}}
      - {id: b, price: {input: 2, output: 4}, bidding: {floor: 0.2, bid: 0.6}}
      - {id: c, price: {input: 2, output: 4}, bidding: {floor: 0.2, bid: 0.7}}
`, bid), g)
		for i := range 250 {
			req := question(i)
			req.Traits = &pb.Traits{}
			d := f.serve(req)
			if d.WantsAnswer {
				c.trials = append(c.trials, i)
			} else if d.Reason != pb.Reason_REASON_AUCTION {
				t.Fatalf("request %d is no trial, and its reason is %v", i, d.Reason)
			}
			if d.Provider == "a" {
				c.won = append(c.won, i)
			}
			reward := rand.New(rand.NewPCG(uint64(i), uint64(d.Provider[0]))).Float64()/50 + 0.69
			f.send(&pb.FeedbackEvent{DecisionId: d.DecisionId, Reward: &reward, Usage: &pb.Usage{InputTokens: 10, OutputTokens: 50}})
		}
		s := f.status()
		if s.Guarantee != pb.Guarantee_GUARANTEE_WHOLE_RUN {
			t.Errorf("the guarantee is %v: %s", s.Guarantee, s.GuaranteeReason)
		}
		c.learned = fmt.Sprint(s.Trials.SpentUsd, g.calls, f.value("a"), f.value("b"), f.value("c"))
		return c
	}
	low, high := play(0.3), play(0.9)
	if len(low.trials) < 10 || !slices.Equal(low.trials, high.trials) || low.learned != high.learned {
		t.Errorf("at a low bid, trials %v gave %s; at a high one, %v gave %s", low.trials, low.learned, high.trials, high.learned)
	}
	if len(high.won) >= len(low.won) || slices.ContainsFunc(high.won, func(i int) bool { return !slices.Contains(low.won, i) }) {
		t.Errorf("the low bid won %v, and the high one %v", low.won, high.won)
	}
}
