package hosts

import (
	"strings"
	"testing"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const twoBidders = `
payment: critical
providers:
  - {id: cheap, model: llama, price: {input: 1, output: 1}, bidding: {floor: 0.3, bid: 0.4}}
  - {id: rival, model: llama, price: {input: 1, output: 1}, bidding: {floor: 0.3, bid: 0.5}}
`

func TestHealthyHostsKeepTheWholeRunGuarantee(t *testing.T) {
	w := start(t, twoBidders)
	w.answer = func(string) *pb.FeedbackEvent {
		if w.rng.IntN(50) == 0 {
			return failed(cancelled)
		}
		e := servedIn(1 + w.rng.Float64())
		e.Quota = &pb.Quota{RemainingRequests: new(int64(1000))}
		return e
	}
	w.send(300)
	if s := w.status(); s.Guarantee != pb.Guarantee_GUARANTEE_WHOLE_RUN {
		t.Errorf("got %v: %s", s.Guarantee, s.GuaranteeReason)
	}
}

func TestWhateverCarriesABidWeakensTheGuarantee(t *testing.T) {
	for name, c := range map[string]struct {
		pool, cause string
		setUp       func(*world)
	}{
		"a price on waiting": {twoBidders + "wait_usd_per_second: 0.001", "latency", func(w *world) { w.take(map[string]float64{"cheap": 1, "rival": 2}) }},
		"a deadline": {twoBidders, "latency", func(w *world) {
			w.take(map[string]float64{"cheap": 1, "rival": 2})
			w.request.DeadlineSeconds = 2
		}},
		"a limit":      {strings.Replace(twoBidders, "id: cheap,", "id: cheap, requests_per_minute: 5,", 1), "rate limits", func(*world) {}},
		"some errors":  {twoBidders + "health: {failures: 100}", "failures", func(w *world) { w.fail(errored, map[string]float64{"cheap": 0.3}) }},
		"a comparison": {twoBidders, "failures", func(w *world) { w.fail(rejected, map[string]float64{"cheap": 1, "rival": 1}) }},
	} {
		t.Run(name, func(t *testing.T) {
			w := start(t, c.pool)
			c.setUp(w)
			w.send(100)
			if s := w.status(); s.Guarantee != pb.Guarantee_GUARANTEE_PER_QUERY || !strings.Contains(s.GuaranteeReason, c.cause) {
				t.Errorf("got %v: %s", s.Guarantee, s.GuaranteeReason)
			}
		})
	}
}
