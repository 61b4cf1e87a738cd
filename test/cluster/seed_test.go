package cluster_test

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
)

// alone returns a stopped daemon whose state has some rewards.
func alone(t *testing.T, rewards int) replica {
	r := start(t, pools)
	r.play(rewards)
	r.Stop()
	return r
}

func (r replica) expectRefusedStart(config string) {
	r.t.Helper()
	r.WriteConfig(config)
	before := must(os.ReadFile(r.StatePath))
	output, err := r.Command().CombinedOutput()
	if err == nil || !strings.Contains(string(output), "history of its own") {
		r.t.Errorf("got %v: %s", err, output)
	}
	if !bytes.Equal(before, must(os.ReadFile(r.StatePath))) {
		r.t.Error("the refused state file changed")
	}
}

func TestOneMachineSeedsACluster(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats, seed, stranger := startNATS(t, 1), alone(t, 30), alone(t, 3)
	early := join(t, pools+nats.section("early")) // an idle replica leaves the log empty
	twin := replica{daemontest.New(t, pools+nats.section("twin")), t}
	check(os.WriteFile(twin.StatePath, must(os.ReadFile(seed.StatePath)), 0o600))

	seed.WriteConfig(pools + nats.section("seed"))
	seed.Start()
	seed.awaitLog()
	early.play(1)
	twin.Start()
	expectAgreement(t, 31, seed, early, twin, join(t, pools+nats.section("late")))
	stranger.expectRefusedStart(pools + nats.section("stranger"))

	// A replica's file may be run alone, but it cannot bring back what it learned there.
	twin.WriteConfig(pools)
	twin.Restart()
	twin.play(1)
	twin.Stop()
	twin.expectRefusedStart(pools + nats.section("twin"))
}

func TestOnlyOneOfRacingSeedsWins(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats := newNATS(t, 3, "")
	racers := []replica{alone(t, 1), alone(t, 2), alone(t, 3)}
	for _, r := range racers {
		r.WriteConfig(pools + nats.section("racer"))
		r.Start()
	}
	for _, s := range nats {
		s.start()
	}
	var winners []int
	for i, r := range racers {
		daemontest.Eventually(t, "a verdict", func() bool {
			c := r.Status().Cluster
			return c.Position > 0 || strings.Contains(c.Error, "history of its own")
		})
		if r.Status().Cluster.Position > 0 {
			winners = append(winners, i)
		}
		if got := r.pool().Rewards; got != int64(i+1) {
			t.Errorf("racer %d has %d rewards", i, got)
		}
	}
	if len(winners) != 1 {
		t.Fatalf("the winners are %v", winners)
	}
	expectAgreement(t, winners[0]+1, racers[winners[0]], join(t, pools+nats.section("new")))
}

func TestDeletedLogIsNoticedAndCanBeReseeded(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats := startNATS(t, 1)
	a := join(t, pools+nats.section("a"))
	a.play(4)
	check(nats.jetstream().DeleteStream(t.Context(), "routerd"))
	b := join(t, pools+nats.section("b")) // creates another under the same name
	a.awaitError("cluster.reseed")
	a.expectRefusal(a.route("routing goes on"))
	a.Restart()
	a.awaitError("cluster.reseed")

	a.WriteConfig(pools + nats.section("a", "reseed: true"))
	a.Restart()
	expectAgreement(t, 4, a, b)
}
