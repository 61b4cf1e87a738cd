package faults_test

import (
	"encoding/hex"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/routerd/routerd/internal/daemontest"
	"github.com/routerd/routerd/pkg/state"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

var kills = flag.Int("kills", 10, "how many times to kill the daemon under load")

func TestKillsLoseNothingAcknowledgedAndCountNothingTwice(t *testing.T) {
	t.Parallel()
	tr, rng := newTraffic(t), rand.New(rand.NewPCG(1, 1))
	pause := func() { time.Sleep(time.Duration(rng.Int64N(int64(60 * time.Millisecond)))) }
	for round := range *kills {
		wait := tr.start(t.Context(), uint64(round))
		tr.await(tr.acks.Load() + rng.Int64N(200)) // so that a busy machine does as much work
		pause()
		tr.d.Kill()
		wait()
		if round%5 == 0 { // and again while it starts
			starting := tr.d.Command()
			check(starting.Start())
			pause()
			_ = starting.Process.Kill()
			_ = starting.Wait()
		}
		restart(tr.d)
		tr.reconcile()
	}
	t.Logf("%d kills; %d events acknowledged; of those unanswered, %d had counted, %d had not, and %d had lost their decision",
		*kills, tr.acks.Load(), tr.stored, tr.unstored, tr.ended)
}

func TestADecisionReachesTheDiskWithoutFeedback(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, config)
	id := must(d.Client.Route(t.Context(), &pb.RouteRequest{Prompt: "hello"})).DecisionId
	// Asking the daemon would make it commit, so this watches the file.
	daemontest.Eventually(t, "the decision to be committed", func() bool { return holds(t, d.StatePath, id) })
	d.Kill()
	restart(d)
	if acks := must(daemontest.Feedback(t.Context(), d.Client, &pb.FeedbackEvent{DecisionId: id, Reward: new(1.0)})); acks[0].Status != applied {
		t.Errorf("got %v", acks[0])
	}
}

// holds reports whether a copy of a state file has a decision.
func holds(t *testing.T, path, id string) (found bool) {
	copied := filepath.Join(t.TempDir(), "copy.db")
	check(os.WriteFile(copied, must(os.ReadFile(path)), 0o600))
	store, err := state.Open(copied)
	if err != nil {
		return false // it was copied during a commit
	}
	defer store.Close()
	check(store.View(func(tx *state.Tx) error {
		_, found = tx.Get(state.Decisions, must(hex.DecodeString(id)))
		return nil
	}))
	return found
}
