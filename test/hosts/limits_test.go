package hosts

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func limited(limit string) string {
	return strings.Replace(dearRival, "id: cheap,", "id: cheap, "+limit+",", 1)
}

func TestTrafficMovesOnAtALimitAndComesBack(t *testing.T) {
	for _, limit := range []string{"requests_per_minute: 50", "tokens_per_minute: 30000"} {
		t.Run(limit, func(t *testing.T) {
			w := start(t, limited(limit))
			for range 3 {
				won := w.send(150).won["cheap"]
				w.atMost("won in a minute", won, 50)
				w.atLeast("won in a minute", won, 49)
				if d := w.route(); d.Candidates[0].Exclusion != pb.Exclusion_EXCLUSION_RATE_LIMIT || d.Reason != pb.Reason_REASON_RATE_LIMIT {
					t.Errorf("got %v", d)
				}
				w.wait(time.Minute)
			}
		})
	}
}

func TestALimitGivesWayRatherThanRefuse(t *testing.T) {
	w := start(t, limited("requests_per_minute: 1"))
	w.request.Deny = []string{"rival"}
	w.atLeast("won of 5", w.send(5).won["cheap"], 5)
}

func TestAFallbackCountsAgainstTheLimit(t *testing.T) {
	w := start(t, limited("requests_per_minute: 1"))
	w.request.Deny = []string{"cheap"}
	id := w.route().DecisionId
	w.report(&pb.FeedbackEvent{DecisionId: id, Outcome: errored}, &pb.FeedbackEvent{DecisionId: id, Provider: "cheap", Usage: served().Usage})
	w.request.Deny = nil
	w.atMost("won of 10", w.send(10).won["cheap"], 0)
}

func TestConcurrentRequestsCannotTakeTheSameRoom(t *testing.T) {
	w := start(t, limited("requests_per_minute: 20"))
	var won atomic.Int32
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			for range 25 {
				if d, _ := w.Route(t.Context(), &pb.RouteRequest{Prompt: "Hello"}); d.GetProvider() == "cheap" {
					won.Add(1)
				}
			}
		})
	}
	callers.Wait()
	if won.Load() != 20 {
		t.Errorf("cheap won %d, want 20", won.Load())
	}
}

func TestAReportedQuotaMovesTrafficBeforeThe429(t *testing.T) {
	for name, quota := range map[string]func(calls int64) *pb.Quota{
		"requests": func(calls int64) *pb.Quota { return &pb.Quota{RemainingRequests: &calls, RequestsResetSeconds: 20} },
		"tokens": func(calls int64) *pb.Quota {
			return &pb.Quota{RemainingTokens: new(600 * calls), TokensResetSeconds: 20}
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := known(t)
			w.lag = 5
			var left int64
			w.answer = func(provider string) *pb.FeedbackEvent {
				e := served()
				if provider == "cheap" {
					if left--; left < 0 {
						return failed(pb.Outcome_OUTCOME_RATE_LIMITED)
					}
					e.Quota = quota(left)
				}
				return e
			}
			for range 2 {
				left = 40
				sent := w.send(100)
				w.atMost("429s", sent.failed, 0)
				w.atLeast("won", sent.won["cheap"], 38)
				w.wait(20 * time.Second)
			}
		})
	}
}
