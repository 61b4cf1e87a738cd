package faults_test

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func download(t *testing.T, d *daemontest.Daemon) []byte {
	return drain(must(d.Client.Backup(t.Context(), &pb.BackupRequest{})))
}

func drain(stream pb.RouterService_BackupClient) (file []byte) {
	for {
		part, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return file
		}
		file = append(file, must(part, err).Chunk...)
	}
}

func restore(t *testing.T, file []byte) *daemontest.Daemon {
	d := daemontest.New(t, config)
	check(os.WriteFile(d.StatePath, file, 0o600))
	d.Start()
	return d
}

// scores covers both providers, but lets only one win: an auction's scores depend on chance.
func scores(t *testing.T, d *daemontest.Daemon) proto.Message {
	request := &pb.RouteRequest{Prompt: "question 7", Allow: []string{"posted"}, Explain: true}
	candidates := must(d.Client.Route(t.Context(), request)).Candidates
	for _, c := range candidates {
		c.Width, c.Score = 0, 0 // whether a provider gets its bonus is drawn for each request
	}
	return &pb.RouteResponse{Candidates: candidates}
}

func TestAStalledBackupBlocksNothingAndKeepsItsMoment(t *testing.T) {
	t.Parallel()
	tr := newTraffic(t)
	wait := tr.start(t.Context(), 1)
	tr.await(200)
	tr.d.Kill()
	wait()
	restart(tr.d)
	tr.reconcile()

	// The file must be far larger than the buffers on the way, for the copy to stall in the daemon.
	padding := map[string]string{}
	for key := range strings.SplitSeq("a b", " ") {
		padding[strings.Repeat(key, 256)] = strings.Repeat(key, 256)
	}
	for range 2000 {
		must(tr.d.Client.Route(t.Context(), &pb.RouteRequest{Labels: padding}))
	}
	wantStatus := tr.d.Status().Pools[0]
	const window = 64 << 10
	narrow := pb.NewRouterServiceClient(tr.d.Dial(grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(window)))
	stream := must(narrow.Backup(t.Context(), &pb.BackupRequest{}))
	first := must(stream.Recv()).Chunk
	wantScores := scores(t, tr.d)

	wait = tr.start(t.Context(), 2)
	tr.await(tr.acks.Load() + 300)
	file := slices.Concat(first, drain(stream))
	if proto.Equal(scores(t, tr.d), wantScores) {
		t.Error("nothing was learned during the backup")
	}
	tr.d.Kill()
	wait()

	restored := restore(t, file)
	if got := restored.Status().Pools[0]; !proto.Equal(got, wantStatus) {
		t.Errorf("restored status:\n%v\nwhen the backup began:\n%v", got, wantStatus)
	}
	if got := scores(t, restored); !proto.Equal(got, wantScores) {
		t.Errorf("restored scores:\n%v\nwhen the backup began:\n%v", got, wantScores)
	}
}

func TestABackupUnderLoadHasAllThatWasAcknowledged(t *testing.T) {
	t.Parallel()
	tr := newTraffic(t)
	wait := tr.start(t.Context(), 1)
	tr.await(200)
	acked, path := tr.acks.Load(), tr.d.StatePath+".backup"
	if out, err := exec.Command(daemontest.Binary(t), "backup", "--addr", tr.d.GRPCAddr, path).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	tr.d.Kill()
	wait()

	// The backup has at least the events acknowledged before it began. Sending all again completes it.
	tr.d = restore(t, must(os.ReadFile(path)))
	totals := tr.d.Status().Pools[0].Totals
	if totals.Rewards+totals.Settled < acked {
		t.Errorf("the backup has %v, though %d events were acknowledged", totals, acked)
	}
	for _, r := range tr.unchecked {
		r.acked = false
	}
	tr.bid = tr.d.Status().Pools[0].Providers[0].GetBid()
	tr.reconcile()
}
