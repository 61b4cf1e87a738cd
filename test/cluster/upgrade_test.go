package cluster_test

import (
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// This follows "Upgrading" in docs/cluster.md, starting from replicas of the last release.
func TestSlowUpgradeFromTheLastRelease(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats, release := startNATS(t, 1), daemontest.ReleasedBinary(t)
	joinAsRelease := func(name, interval string) replica {
		r := replica{daemontest.New(t, pools+nats.section(name, "snapshot_interval: "+interval)), t}
		r.Binary = release
		r.Start()
		r.awaitLog()
		return r
	}
	upgrade := func(r replica) {
		r.Binary = ""
		r.Restart()
		r.awaitLog()
	}

	// The release leaves a snapshot, a trimmed log, and entries that no snapshot has.
	first, rewards := joinAsRelease("first", "1s"), 0
	must(first.Client.SubmitBid(t.Context(), &pb.SubmitBidRequest{Provider: "large", Bid: new(0.5)}))
	inSnapshot, stream := first.route("still open, in the snapshot"), nats.stream()
	daemontest.Eventually(t, "a trim", func() bool {
		first.play(5)
		rewards += 5
		return must(stream.Info(t.Context())).State.FirstSeq > 2
	})
	first.Stop()
	a, b := joinAsRelease("a", "1h"), joinAsRelease("b", "1h")
	a.play(20)
	inLog := b.route("still open, in the log")
	settle(t, a, b)
	rewards += 20
	before := a.pool()

	fresh := join(t, pools+nats.section("fresh"))
	upgrade(a)
	for _, r := range []replica{fresh, a} {
		got := r.pool()
		if got.Decisions != before.Decisions || got.OpenDecisions != before.OpenDecisions || got.Providers[0].GetBid() != 0.5 ||
			got.Totals.Money.PaymentNanousd != before.Totals.Money.PaymentNanousd {
			t.Errorf("after the upgrade:\n%v\nbefore:\n%v", got, before)
		}
	}
	if !strings.Contains(fresh.Logs(), "restored a snapshot") {
		t.Error("the new replica did not start from the release's snapshot")
	}
	fresh.expect(applied, inSnapshot)
	a.expect(applied, inLog)

	b.awaitError("upgrade this replica")
	meanwhile := b.route("while it waits for its upgrade")
	b.expectRefusal(meanwhile)
	a.expect(applied, meanwhile)
	upgrade(b)
	b.expect(duplicate, inLog)
	expectAgreement(t, rewards+3, a, b, fresh)
}
