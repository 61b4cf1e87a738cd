package cluster_test

import (
	"os"
	"syscall"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
)

func TestRoutingOutlastsNATS(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats := newNATS(t, 1, "")
	a := start(t, pools+nats.section("a"))
	early := a.route("before NATS has ever run")
	a.expectRefusal(early)

	nats[0].start()
	b := join(t, pools+nats.section("b"))
	b.expect(applied, early)
	expectAgreement(t, 1, a, b)

	nats[0].kill()
	a.awaitError("cannot reach")
	during := a.route("during the outage")
	a.expectRefusal(during)
	if c := a.Status().Cluster; c.Connected || c.LagSeconds == 0 {
		t.Errorf("status hides the outage: %v", c)
	}
	lost := []string{b.route("lost with its replica")}
	b.Stop()
	b.Start()
	lost = append(lost, b.route("after a restart without NATS"))
	b.Kill()

	nats[0].start()
	c := join(t, pools+nats.section("c"))
	for _, id := range append(lost, during) {
		c.expect(applied, id)
		a.expect(duplicate, id)
	}
	expectAgreement(t, 4, a, c)
}

func TestFrozenNATSIsAnOutageToo(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats := startNATS(t, 1)
	a := join(t, pools+nats.section("a"))
	check(nats[0].cmd.Process.Signal(syscall.SIGSTOP))
	id := a.route("hello")
	a.awaitError("cannot reach")
	a.expectRefusal(id)
	check(nats[0].cmd.Process.Signal(syscall.SIGCONT))
	a.expect(applied, id)
	if pool := a.pool(); pool.Decisions != 1 || pool.Rewards != 1 {
		t.Errorf("got %d decisions and %d rewards, want one of each", pool.Decisions, pool.Rewards)
	}
}

func TestSnapshotsLetTheLogBeTrimmed(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats := startNATS(t, 1)
	config := func(name string) string { return pools + nats.section(name, "snapshot_interval: 1s") }
	a, frozen := join(t, config("a")), join(t, config("frozen"))
	first := a.route("the first")
	a.expect(applied, first)
	settle(t, a, frozen)
	position := frozen.Status().Cluster.Position
	frozen.Signal(syscall.SIGSTOP)
	// A restart ends its consumer, which would else deliver the entries to its socket.
	nats[0].kill()
	nats[0].start()

	rewards, stream := 1, nats.stream()
	daemontest.Eventually(t, "a trim", func() bool {
		a.play(1)
		rewards++
		return must(stream.Info(t.Context())).State.FirstSeq > position+1
	})
	frozen.Signal(syscall.SIGCONT)
	empty := start(t, config("empty"))
	for _, r := range []replica{frozen, empty} {
		a.expect(applied, r.route("perhaps before catching up"))
		r.expect(duplicate, first)
	}
	expectAgreement(t, rewards+2, a, frozen, empty)

	empty.Kill()
	empty.Start()
	expectAgreement(t, rewards+2, a, empty)
	if snapshots := must(must(nats.jetstream().ObjectStore(t.Context(), "routerd-snapshots")).List(t.Context())); len(snapshots) > 5 {
		t.Errorf("%d snapshots are kept", len(snapshots))
	}
}

func TestPurgedLogGetsASnapshotAtOnce(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats := startNATS(t, 1)
	a := join(t, pools+nats.section("a"))
	a.play(5)
	check(nats.stream().Purge(t.Context()))
	expectAgreement(t, 5, a, join(t, pools+nats.section("b")))
}

func TestLostEntriesAreNoticed(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats := startNATS(t, 1)
	a := join(t, pools+nats.section("a"))
	a.play(1)
	nats[0].kill()
	older := t.TempDir()
	check(os.CopyFS(older, os.DirFS(nats[0].store())))
	nats[0].start()
	a.play(1)
	position := a.Status().Cluster.Position
	a.Stop()

	nats[0].kill()
	check(os.RemoveAll(nats[0].store()))
	check(os.CopyFS(nats[0].store(), os.DirFS(older)))
	nats[0].start()
	a.Start()
	a.awaitError("has lost entries")
	a.Stop()

	// It is no better once the log has grown past the same position.
	for b := join(t, pools+nats.section("b")); b.Status().Cluster.Position <= position; {
		b.play(1)
	}
	a.Start()
	a.awaitError("has lost entries")
}
