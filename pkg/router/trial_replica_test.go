package router_test

import (
	"bytes"
	"sync"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestReplicasShareTrialsAndTheirAllowance(t *testing.T) {
	const secret, daily = "xylophone", 0.01
	log, g := &memoryLog{}, newGateway()
	g.grade = func(string) float64 { return 0.7 }
	var replicas []*logReplica
	for range 2 {
		r := log.join(t, withTrials("share: 1, usd_per_day: 0.01", webhook))
		r.options.Transport = g
		r.restart()
		r.wait(23 * time.Hour) // so that pacing allows the whole day's money
		replicas = append(replicas, r)
	}
	answerAtBoth := func(d *pb.RouteResponse) {
		var both sync.WaitGroup
		for _, r := range replicas {
			both.Go(func() {
				// The second may be refused here, or else by the log.
				_, _ = r.SubmitAnswer(t.Context(), &pb.SubmitAnswerRequest{DecisionId: d.DecisionId, Path: chatPath, Request: chatBody(secret), Response: completion(secret)})
				_ = r.WaitForTrials(t.Context())
			})
		}
		both.Wait()
	}
	answerAtBoth(replicas[0].route(question(0)))
	if g.called("") != 1 {
		t.Errorf("an answer that reached two replicas was graded %d times", g.called(""))
	}
	for i := range 30 {
		replicas[i%2].submit(replicas[1-i%2].route(question(i)), chatBody(secret), completion(secret))
	}

	one, other := replicas[0].status().Trials, replicas[1].status().Trials
	if one.SpentUsd > daily || one.SpentUsd < 0.8*daily || one.SpentUsd != other.SpentUsd || one.Completed != int64(g.called("")) {
		t.Errorf("after %d trials: %v and %v", g.called(""), one, other)
	}
	if a, b := replicas[0].value("dear"), replicas[1].value("dear"); a != b {
		t.Errorf("the replicas learned %v and %v", a, b)
	}
	log.locked(func() {
		if bytes.Contains(bytes.Join(log.entries, nil), []byte(secret)) {
			t.Error("the log holds the text")
		}
	})
}
