// Package rig is what the load and soak benchmarks share: servers in child processes, and traffic for them.
package rig

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/routerd/routerd/internal/cli"
)

// Providers is the size of the pool.
const Providers = 8

// Child is a gRPC server in a process of its own, and a connection to it.
type Child struct {
	Conn *grpc.ClientConn
	cmd  *exec.Cmd
}

// ServeIfAsked makes this process routerd, if StartDaemon started it. Call it first in main.
// It runs what cmd/routerd runs, and saves building that too.
func ServeIfAsked() {
	if len(os.Args) > 1 && os.Args[1] == "serve" {
		os.Exit(cli.Main())
	}
}

// StatePath is the state file of the daemon that runs in dir.
func StatePath(dir string) string { return filepath.Join(dir, "routerd.db") }

// StartDaemon runs `routerd serve` in dir, with every setting at its default.
func StartDaemon(dir string) (*Child, error) {
	config := "pools:\n  default:\n    providers:\n"
	for i := range Providers {
		config += fmt.Sprintf("      - {id: model-%d, price: {input: %.1f, output: %.1f}}\n", i, 0.2*float64(i+1), 0.6*float64(i+1))
	}
	path := filepath.Join(dir, "routerd.yaml")
	if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
		return nil, err
	}
	return Start("serve", "--config", path, "--state", StatePath(dir), "--grpc", "127.0.0.1:0", "--http", "127.0.0.1:0")
}

// Start runs this program again, and returns when it has printed "gRPC  <address>".
func Start(args ...string) (*Child, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	c := &Child{cmd: exec.Command(self, args...)}
	c.cmd.Stderr = os.Stderr
	stdout, err := c.cmd.StdoutPipe()
	if err == nil {
		err = c.cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if address, found := strings.CutPrefix(strings.TrimSpace(lines.Text()), "gRPC  "); found {
			c.Conn, err = grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
			if err != nil {
				return nil, errors.Join(err, c.cmd.Process.Kill(), c.cmd.Wait())
			}
			return c, nil
		}
	}
	return nil, errors.Join(fmt.Errorf("%s ended before it was ready", args[0]), c.cmd.Wait())
}

// PID is the child's process id.
func (c *Child) PID() int { return c.cmd.Process.Pid }

// Stop sends SIGTERM, and waits for the child to end.
func (c *Child) Stop() error {
	return errors.Join(c.Conn.Close(), c.cmd.Process.Signal(syscall.SIGTERM), c.cmd.Wait())
}
