package faults_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// limitFiles makes the daemon's writes fail beyond an offset, until lift is called.
func limitFiles(d *daemontest.Daemon, size int) (lift func()) {
	var usual unix.Rlimit
	check(unix.Getrlimit(unix.RLIMIT_FSIZE, &usual))
	check(unix.Prlimit(d.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: uint64(size), Max: usual.Max}, nil))
	return func() { check(unix.Prlimit(d.PID(), unix.RLIMIT_FSIZE, &usual, nil)) }
}

func TestRoutingOutlastsAFailingDiskAndTheBooksRecover(t *testing.T) {
	t.Parallel()
	tr := newTraffic(t)
	d, page := tr.d, os.Getpagesize()
	for round, limit := range []func() int{
		func() int { return 0 },                       // nothing can be written
		func() int { return len(download(t, d)) + 9 }, // full: commits fail once they need more room, with a page torn
		func() int { return 3*page + 9 },              // a commit gets only its first pages out
	} {
		wait := tr.start(t.Context(), uint64(round))
		lift := limitFiles(d, limit())
		for _, err := range wait() {
			if status.Code(err) != codes.Unavailable || strings.HasPrefix(err.Error(), "route") {
				t.Fatalf("round %d: want only writes refused, as retryable; got %v", round, err)
			}
		}
		for range 200 { // more than any free pages could hold
			must(d.Client.Route(t.Context(), &pb.RouteRequest{Labels: map[string]string{"padding": strings.Repeat("x", 256)}}))
		}
		daemontest.Eventually(t, "status to show the failure", func() bool {
			storage := d.Status().Storage
			return strings.Contains(storage.Error, "file too large") && storage.PendingDecisions > 0
		})
		if _, err := d.Client.SubmitBid(t.Context(), &pb.SubmitBidRequest{Provider: "bidder", Bid: new(0.9)}); status.Code(err) != codes.Unavailable {
			t.Fatalf("round %d: want a bid refused as retryable; got %v", round, err)
		}
		decisions := d.Status().Pools[0].Decisions

		lift()
		daemontest.Eventually(t, "recovery, without any traffic", func() bool {
			storage := d.Status().Storage
			return storage.Error == "" && storage.PendingDecisions == 0
		})
		tr.reconcile()
		d.Kill()
		restart(d)
		tr.compareBooks()
		if got := d.Status().Pools[0].Decisions; got != decisions || tr.ended+tr.stored > 0 {
			t.Fatalf("round %d: %d of %d decisions are stored; %d events lost theirs, and %d counted though refused", round, got, decisions, tr.ended, tr.stored)
		}
	}
}

func TestAKillWhileTheDiskFailsLosesNothingAcknowledged(t *testing.T) {
	t.Parallel()
	tr := newTraffic(t)
	wait := tr.start(t.Context(), 1)
	limitFiles(tr.d, len(download(t, tr.d))+9)
	wait()
	tr.d.Kill()
	restart(tr.d)
	tr.reconcile()
}

func TestAFirstStartOnAFullDiskDoesNotSpoilTheNext(t *testing.T) {
	t.Parallel()
	d := daemontest.New(t, config)
	limited := exec.CommandContext(t.Context(), "sh", append([]string{"-c", `ulimit -f 5 && exec "$@"`, "sh"}, d.Command().Args...)...)
	if out, err := limited.CombinedOutput(); err == nil || !strings.Contains(string(out), "file too large") {
		t.Fatalf("%v: %s", err, out)
	}
	d.Start()
}
