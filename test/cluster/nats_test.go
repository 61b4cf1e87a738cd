// Package cluster_test runs routerd replicas against NATS servers, each a process of its own.
package cluster_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/routerd/routerd/internal/daemontest"
)

var natsBinary = sync.OnceValues(func() (string, error) {
	_ = exec.Command("go", "tool", "-n", "nats-server").Run() // the first run may name a temporary file
	path, err := exec.Command("go", "tool", "-n", "nats-server").Output()
	return strings.TrimSpace(string(path)), err
})

// server is one nats-server. It keeps its address and its store across restarts.
type server struct {
	t                  testing.TB
	name, address, dir string
	config             string
	cmd                *exec.Cmd
}

type servers []*server

// freeAddress stands in for port 0, since servers must know each other's addresses beforehand.
func freeAddress() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return listener.Addr().String()
}

// newNATS prepares one plain server or a cluster, with extra lines of configuration.
func newNATS(t testing.TB, count int, extra string) servers {
	all, routes := make(servers, count), make([]string, count)
	for i := range routes {
		routes[i] = freeAddress()
	}
	for i := range all {
		s := &server{t: t, name: fmt.Sprint("n", i), address: freeAddress(), dir: t.TempDir(), config: extra}
		if count > 1 {
			s.config += fmt.Sprintf("\ncluster: {name: test, listen: %q, routes: [\"nats://%s\"]}", routes[i], strings.Join(routes, `", "nats://`))
		}
		t.Cleanup(s.kill)
		all[i] = s
	}
	return all
}

func startNATS(t testing.TB, count int) servers {
	all := newNATS(t, count, "")
	for _, s := range all {
		s.start()
	}
	return all
}

func (s *server) start() {
	s.t.Helper()
	config := filepath.Join(s.dir, "nats.conf")
	check(os.WriteFile(config, fmt.Appendf(nil, "server_name: %s\nlisten: %q\n%s\n", s.name, s.address, s.config), 0o600))
	s.cmd = exec.Command(must(natsBinary()), "-js", "-sd", s.store(), "-c", config)
	check(s.cmd.Start())
	daemontest.Eventually(s.t, "NATS to listen", func() bool {
		conn, err := net.Dial("tcp", s.address)
		return err == nil && conn.Close() == nil
	})
}

func (s *server) store() string { return filepath.Join(s.dir, "store") }

func (s *server) kill() {
	if s.cmd != nil {
		_ = s.cmd.Process.Kill()
		_ = s.cmd.Wait()
		s.cmd = nil
	}
}

func (all servers) urls() string {
	var urls []string
	for _, s := range all {
		urls = append(urls, "nats://"+s.address)
	}
	return strings.Join(urls, ",")
}

// stream returns routerd's log, as an operator's tool would find it.
func (all servers) stream() (stream jetstream.Stream) {
	js := all.jetstream()
	daemontest.Eventually(all[0].t, "the stream", func() bool {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		stream, _ = js.Stream(ctx, "routerd")
		return stream != nil && (len(all) == 1 || stream.CachedInfo().Cluster.Leader != "")
	})
	return stream
}

func (all servers) jetstream() jetstream.JetStream {
	conn := must(nats.Connect(all.urls()))
	all[0].t.Cleanup(conn.Close)
	return must(jetstream.New(conn))
}

func (all servers) leader() *server {
	name := all.stream().CachedInfo().Cluster.Leader
	for _, s := range all {
		if s.name == name {
			return s
		}
	}
	panic("unknown leader " + name)
}

// failOnPanic turns a failed must into a failed test. A crash would leave other tests' servers running.
func failOnPanic(t testing.TB) {
	if cause := recover(); cause != nil {
		t.Errorf("%v\n%s", cause, debug.Stack())
	}
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
