package cluster_test

import (
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// managedNATS refuses a stream without a limit on its size, as hosted accounts do.
func managedNATS(t *testing.T) servers {
	nats := newNATS(t, 1, `
accounts: {tenant: {users: [{user: tenant}], jetstream: {max_file: 1GB, max_bytes_required: true}}}
no_auth_user: tenant`)
	nats[0].start()
	return nats
}

func TestManagedNATSNeedsMaxBytesWhichCanBeRaised(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats := managedNATS(t)
	start(t, pools+nats.section("unlimited")).awaitError("set cluster.max_bytes")
	for _, c := range []struct {
		setting string
		want    int64
	}{{"4000000", 4e6}, {"8MiB", 8 << 20}, {"2 MB", 8 << 20}} {
		r := join(t, pools+nats.section("limited", "max_bytes: "+c.setting))
		r.expect(applied, r.route("hello"))
		r.Kill()
		for _, name := range []string{"routerd", "OBJ_routerd-snapshots"} {
			if got := must(nats.jetstream().Stream(t.Context(), name)).CachedInfo().Config.MaxBytes; got != c.want {
				t.Errorf("after max_bytes: %s, %s has a limit of %d, want %d", c.setting, name, got, c.want)
			}
		}
	}
}

// The first snapshot is not due for ten minutes, and a log is usually trimmed only after the second.
func TestALogThatFillsUpIsTrimmedEarly(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats := managedNATS(t)
	config := func(name string) string { return pools + nats.section(name, "max_bytes: 1MiB") }
	a, labels := join(t, config("a")), map[string]string{}
	for key := range strings.SplitSeq("ab", "") {
		labels[strings.Repeat(key, 256)] = strings.Repeat(key, 256)
	}
	const decisions = 1000 // of over 1 KiB each, which is more than the log holds
	for range decisions / 50 {
		var events []*pb.FeedbackEvent
		for range 50 {
			events = append(events, reward(must(a.Client.Route(t.Context(), &pb.RouteRequest{Labels: labels})).DecisionId))
		}
		a.send(events...)
	}
	daemontest.Eventually(t, "a trim", func() bool { return nats.stream().CachedInfo().State.FirstSeq > 1 })
	expectAgreement(t, decisions, a, join(t, config("b")))
}
