package router_test

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// Enough lessons to pass a checkpoint, so that both it and the lessons after it are read back.
func TestARestartChangesNoScoreOrCounter(t *testing.T) {
	restarted, steady := start(t, twoProviders), startAt(t, twoProviders, "")
	for _, rounds := range []int{30, 2400, 30} {
		restarted.play(rounds, prefer("dear"))
		steady.play(rounds, prefer("dear"))
		restarted.restart()
		if a, b := restarted.status(), steady.status(); !proto.Equal(a, b) {
			t.Fatalf("status after a restart:\n%v\nwithout:\n%v", a, b)
		}
		a, b := &pb.RouteResponse{Candidates: restarted.candidates()}, &pb.RouteResponse{Candidates: steady.candidates()}
		if !proto.Equal(a, b) {
			t.Fatalf("scores after a restart:\n%v\nwithout:\n%v", a, b)
		}
	}
	if s := steady.status(); s.Providers[1].Totals.Decisions < s.Decisions*9/10 {
		t.Errorf("the better provider got only %d of %d", s.Providers[1].Totals.Decisions, s.Decisions)
	}
}

func TestADecisionTakesFeedbackAfterARestart(t *testing.T) {
	f := start(t, twoProviders)
	id := f.routeTo("cheap")
	f.restart()
	if again := f.routeTo("cheap"); again <= id {
		t.Errorf("with the same seed and clock, id %s came after %s", again, id)
	}
	f.expect(applied, &pb.FeedbackEvent{DecisionId: id, Reward: new(1.0)})
	f.restart()
	f.expect(duplicate, &pb.FeedbackEvent{DecisionId: id, Reward: new(1.0)})
}

func TestStateOfAnotherEmbedderIsRefusedAndLeftAlone(t *testing.T) {
	f := start(t, twoProviders)
	f.play(5, prefer("dear"))
	other := parse(t, twoProviders+"    embedder: {kind: caller, dimensions: 4}")
	if err := f.Reload(other); err == nil {
		t.Error("a reload changed the embedder")
	}
	if err := f.Close(); err != nil {
		t.Fatal(err)
	}
	before := must(os.ReadFile(f.options.Path))
	_, err := router.Open(other, f.options)
	if err == nil || !strings.Contains(err.Error(), "builtin/1") || !strings.Contains(err.Error(), "caller/1/4") {
		t.Errorf("error: %v", err)
	}
	if !bytes.Equal(before, must(os.ReadFile(f.options.Path))) {
		t.Error("the file changed")
	}
}

func TestPromptsAreNotStored(t *testing.T) {
	f := start(t, twoProviders)
	id := f.route(&pb.RouteRequest{Prompt: "my xylophone", SessionId: "xylophone"}).DecisionId
	f.expect(applied, &pb.FeedbackEvent{DecisionId: id, Reward: new(1.0)})
	if bytes.Contains(must(os.ReadFile(f.options.Path)), []byte("xylophone")) {
		t.Error("the state file holds text of the request")
	}
}
