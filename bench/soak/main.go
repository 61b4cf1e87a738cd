// Command soak sends a daemon Routes that never get feedback, watches its memory and its state
// file, and times a restart. It reads /proc, so it runs on Linux.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/routerd/routerd/bench/internal/rig"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const steps = 12

func main() {
	rig.ServeIfAsked()
	routes := flag.Int64("routes", 3_000_000, "how many Routes to send")
	parent := flag.String("dir", "", "the `folder` for the state file, which should be on a real disk (default: the temporary one)")
	flag.Parse()
	if err := run(*parent, *routes); err != nil {
		fmt.Fprintln(os.Stderr, "soak:", err)
		os.Exit(1)
	}
}

func run(parent string, routes int64) error {
	dir, err := os.MkdirTemp(parent, "routerd-soak")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := soak(dir, routes); err != nil {
		return err
	}
	return restart(dir)
}

func soak(dir string, routes int64) (err error) {
	daemon, err := rig.StartDaemon(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, daemon.Stop()) }()
	client, requests := pb.NewRouterServiceClient(daemon.Conn), rig.Requests()
	route := func(ctx context.Context) error {
		_, err := client.Route(ctx, requests[rand.IntN(len(requests))])
		return err
	}
	fmt.Printf("%9s %9s %9s %10s %8s\n", "decisions", "open", "Routes/s", "memory MB", "file MB")
	for range steps {
		var sent atomic.Int64
		start := time.Now()
		peakMemory := watchMemory(daemon.PID())
		err := rig.Saturate(context.Background(), route, func() bool { return sent.Add(1) <= routes/steps })
		rate := float64(routes/steps) / time.Since(start).Seconds()
		peak, memoryErr := peakMemory()
		pool, statusErr := poolStatus(client)
		file, fileErr := os.Stat(rig.StatePath(dir))
		if err := errors.Join(err, memoryErr, statusErr, fileErr); err != nil {
			return err
		}
		fmt.Printf("%9d %9d %9.0f %10d %8d\n", pool.GetDecisions(), pool.GetOpenDecisions(), rate, peak/1e6, file.Size()/1e6)
	}
	return nil
}

// restart times a new process from its start to its first answer.
func restart(dir string) (err error) {
	start := time.Now()
	daemon, err := rig.StartDaemon(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, daemon.Stop()) }()
	client := pb.NewRouterServiceClient(daemon.Conn)
	if _, err := client.Route(context.Background(), &pb.RouteRequest{Prompt: "Are you ready?"}); err != nil {
		return err
	}
	took := time.Since(start)
	pool, err := poolStatus(client)
	if err == nil {
		fmt.Printf("\nrestart with %d open decisions: first Route answered after %.2f s\n", pool.GetOpenDecisions(), took.Seconds())
	}
	return err
}

func poolStatus(client pb.RouterServiceClient) (*pb.PoolStatus, error) {
	status, err := client.GetStatus(context.Background(), &pb.GetStatusRequest{})
	if err != nil {
		return nil, err
	}
	return status.GetPools()[0], nil
}

// watchMemory samples a process until the returned function is called for the highest reading.
func watchMemory(pid int) func() (int64, error) {
	var peak int64
	stop, stopped := make(chan struct{}), make(chan error)
	go func() {
		for {
			bytes, err := anonymousBytes(pid)
			peak = max(peak, bytes)
			select {
			case <-stop:
				stopped <- err
				return
			case <-time.After(50 * time.Millisecond):
			}
		}
	}()
	return func() (int64, error) {
		close(stop)
		err := <-stopped
		return peak, err
	}
}

// anonymousBytes is resident memory without mapped files, whose pages the kernel can drop.
func anonymousBytes(pid int) (int64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, err
	}
	var kibibytes int64
	_, rest, _ := strings.Cut(string(status), "RssAnon:")
	_, err = fmt.Sscan(rest, &kibibytes)
	return kibibytes << 10, err
}
