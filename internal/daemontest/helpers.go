package daemontest

import (
	"context"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc/metadata"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// WriteFile replaces a file in Dir at one stroke, and returns its path.
func (d *Daemon) WriteFile(name, content string) string {
	d.t.Helper()
	path := filepath.Join(d.Dir, name)
	if err := os.WriteFile(path+".new", []byte(content), 0o600); err != nil {
		d.t.Fatal(err)
	}
	if err := os.Rename(path+".new", path); err != nil {
		d.t.Fatal(err)
	}
	return path
}

// WriteConfig replaces the configuration file. A running daemon notices within a second.
func (d *Daemon) WriteConfig(config string) {
	d.t.Helper()
	d.WriteFile(filepath.Base(d.ConfigPath), config)
}

// Reload replaces the configuration, sends SIGHUP, and waits until the daemon has applied or
// refused it. It returns the reason for a refusal. The daemon must have no tokens or TLS.
func (d *Daemon) Reload(config string) (refusal string) {
	d.t.Helper()
	before := d.Status().GetConfig()
	d.WriteConfig(config)
	d.Signal(syscall.SIGHUP)
	Eventually(d.t, "the reload", func() bool {
		now := d.Status().GetConfig()
		refusal = now.GetError()
		return refusal != before.GetError() || !now.GetLoadTime().AsTime().Equal(before.GetLoadTime().AsTime())
	})
	return refusal
}

// Status returns the status of a daemon without tokens or TLS.
func (d *Daemon) Status() *pb.GetStatusResponse {
	d.t.Helper()
	status, err := d.Client.GetStatus(d.t.Context(), &pb.GetStatusRequest{})
	if err != nil {
		d.t.Fatal(err)
	}
	return status
}

// Feedback sends one batch on a stream of its own.
func Feedback(ctx context.Context, client pb.RouterServiceClient, events ...*pb.FeedbackEvent) ([]*pb.Ack, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := client.Feedback(ctx)
	if err != nil {
		return nil, err
	}
	_ = stream.Send(&pb.FeedbackRequest{Events: events}) // Recv has the reason, if it failed
	resp, err := stream.Recv()
	return resp.GetAcks(), err
}

// WithToken makes gRPC calls carry a bearer token.
func WithToken(ctx context.Context, token string) context.Context {
	return metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
}

// Eventually waits for a condition, and fails the test if it never holds.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
