// Package daemontest runs the real routerd binary for tests.
package daemontest

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials/insecure"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// patience is how long anything may take on a loaded machine.
const patience = time.Minute

// Config is a small valid configuration. Top-level keys can be appended to it.
const Config = `
pools:
  default:
    providers:
      - {id: small, price: {input: 0.15, output: 0.6}}
      - {id: large, price: {input: 3, output: 15}}
`

// Daemon is `routerd serve` in a child process. It is killed when the test ends.
type Daemon struct {
	// GRPCAddr and HTTPAddr are free ports on loopback unless set before Start.
	// They stay the same across restarts.
	GRPCAddr, HTTPAddr string
	// Client sends no token and uses no TLS; see Dial for those.
	Client pb.RouterServiceClient
	// Dir holds ConfigPath and StatePath, and is what relative paths resolve against.
	Dir, ConfigPath, StatePath string
	// Env is added to the child's environment, as NAME=value.
	Env []string
	// Binary is the routerd to run, if not this checkout's.
	Binary string

	t      testing.TB
	cmd    *exec.Cmd
	exited chan struct{}
	logs   logBuffer
}

// Start runs a daemon with the given YAML and environment, and waits until it is ready.
func Start(t testing.TB, config string, env ...string) *Daemon {
	t.Helper()
	d := New(t, config, env...)
	d.Start()
	return d
}

// New prepares a daemon without starting it, so that files and addresses can be set first.
func New(t testing.TB, config string, env ...string) *Daemon {
	t.Helper()
	dir, err := os.MkdirTemp("", "routerd") // t.TempDir can be too long for a socket's path
	if err != nil {
		t.Fatal(err)
	}
	d := &Daemon{
		GRPCAddr: "127.0.0.1:0", HTTPAddr: "127.0.0.1:0", Env: env, t: t,
		Dir: dir, ConfigPath: filepath.Join(dir, "routerd.yaml"), StatePath: filepath.Join(dir, "routerd.db"),
	}
	t.Cleanup(func() {
		d.Kill()
		if logs := d.Logs(); t.Failed() && logs != "" {
			t.Logf("routerd's log:\n%s", logs)
		}
		_ = os.RemoveAll(dir)
	})
	d.WriteConfig(config)
	return d
}

// Command returns the `routerd serve` that Start would run, for tests of a start that fails.
func (d *Daemon) Command() *exec.Cmd {
	binary := d.Binary
	if binary == "" {
		binary = Binary(d.t)
	}
	cmd := exec.Command(binary, "serve", "--config", d.ConfigPath, "--state", d.StatePath, "--grpc", d.GRPCAddr, "--http", d.HTTPAddr)
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OTEL_") })
	cmd.Env = append(inherited, d.Env...)
	return cmd
}

// Start runs the daemon, for the first time or after Kill or Stop, and waits until it is ready.
func (d *Daemon) Start() {
	d.t.Helper()
	cmd, exited := d.Command(), make(chan struct{})
	// A file, unlike a pipe, is read without a goroutine that must be woken, and keeps what was said.
	stdout, err := os.Create(filepath.Join(d.Dir, "stdout"))
	if err != nil {
		d.t.Fatal(err)
	}
	defer stdout.Close()
	cmd.Stdout, cmd.Stderr = stdout, &d.logs
	if err := cmd.Start(); err != nil {
		d.t.Fatal(err)
	}
	d.cmd, d.exited = cmd, exited
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()

	for deadline := time.Now().Add(patience); ; {
		late := time.Now().After(deadline) // before the read, so that a pause of this process is not blamed on the daemon
		said, _ := os.ReadFile(stdout.Name())
		if addresses := welcome.FindSubmatch(said); addresses != nil {
			d.GRPCAddr, d.HTTPAddr = string(addresses[1]), string(addresses[2])
			d.Client = pb.NewRouterServiceClient(d.Dial())
			return
		}
		if late {
			d.Signal(syscall.SIGQUIT)
			<-exited
			d.t.Fatalf("routerd was not ready after %v; its log has its stacks", patience)
		}
		select {
		case <-exited:
			d.t.Fatal("routerd ended before it was ready")
		case <-time.After(5 * time.Millisecond):
		}
	}
}

var welcome = regexp.MustCompile(`(?m)^  gRPC  (.+)\n(?s:.*?)^  HTTP  (.+)\n`)

// Dial connects without TLS, unless an option says otherwise. The connection ends with the test.
func (d *Daemon) Dial(options ...grpc.DialOption) *grpc.ClientConn {
	d.t.Helper()
	conn, err := grpc.NewClient(d.GRPCAddr, append([]grpc.DialOption{
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff: backoff.Config{BaseDelay: 20 * time.Millisecond, Multiplier: 1.5, MaxDelay: time.Second}, MinConnectTimeout: patience,
		}),
	}, options...)...)
	if err != nil {
		d.t.Fatal(err)
	}
	d.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// URL returns the plain HTTP address of a path such as "/v1/status".
func (d *Daemon) URL(path string) string { return "http://" + d.HTTPAddr + path }

// PID is the child's process id.
func (d *Daemon) PID() int { return d.cmd.Process.Pid }

// Signal sends a signal and does not wait.
func (d *Daemon) Signal(signal os.Signal) {
	d.t.Helper()
	if err := d.cmd.Process.Signal(signal); err != nil {
		d.t.Errorf("sending %v: %v", signal, err)
	}
}

// Kill is kill -9. It returns once the process is gone.
func (d *Daemon) Kill() {
	if d.cmd != nil {
		_ = d.cmd.Process.Kill()
		<-d.exited
	}
}

// Stop sends SIGTERM, and fails the test unless the daemon then exits cleanly.
func (d *Daemon) Stop() {
	d.t.Helper()
	d.Signal(syscall.SIGTERM)
	select {
	case <-d.exited:
		if state := d.cmd.ProcessState; !state.Success() {
			d.t.Errorf("after SIGTERM, routerd ended with %v", state)
		}
	case <-time.After(patience):
		d.t.Fatal("routerd did not stop on SIGTERM")
	}
}

// Restart starts the daemon again on the same state and addresses, after a Stop if it is running.
func (d *Daemon) Restart() {
	d.t.Helper()
	select {
	case <-d.exited:
	default:
		d.Stop()
	}
	d.Start()
}

// Logs returns what every run has written to standard error.
func (d *Daemon) Logs() string {
	d.logs.mu.Lock()
	defer d.logs.mu.Unlock()
	return d.logs.text.String()
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}
