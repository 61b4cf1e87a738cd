package cli

import (
	"errors"
	"os/exec"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/daemontest"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// operator runs the real binary's commands against a daemon, from the daemon's folder.
type operator struct {
	*daemontest.Daemon
	t     *testing.T
	stdin string
	env   []string
}

func newOperator(t *testing.T, config string, env ...string) operator {
	t.Parallel()
	return operator{Daemon: daemontest.Start(t, config, env...), t: t}
}

func (o operator) typing(stdin string) operator {
	o.stdin = stdin
	return o
}

func (o operator) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(o.t.Context(), daemontest.Binary(o.t), append(args, "--addr", o.GRPCAddr)...)
	cmd.Dir, cmd.Env = o.Dir, append([]string{}, o.env...)
	return cmd
}

func (o operator) run(wantStatus int, args ...string) (stdout, stderr string) {
	o.t.Helper()
	var out, problems strings.Builder
	cmd := o.command(args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(o.stdin), &out, &problems
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		o.t.Fatal(err)
	}
	if got := cmd.ProcessState.ExitCode(); got != wantStatus {
		o.t.Fatalf("routerd %q: exit status %d, want %d\n%s%s", args, got, wantStatus, &out, &problems)
	}
	return out.String(), problems.String()
}

// ok returns the output of a command that must succeed.
func (o operator) ok(args ...string) string {
	o.t.Helper()
	stdout, _ := o.run(0, args...)
	return stdout
}

// fails returns the complaint of a command that must fail.
func (o operator) fails(args ...string) string {
	o.t.Helper()
	_, stderr := o.run(1, args...)
	return stderr
}

func (o operator) decode(into proto.Message, args ...string) {
	o.t.Helper()
	if err := protojson.Unmarshal([]byte(o.ok(append(args, "--json")...)), into); err != nil {
		o.t.Fatal(err)
	}
}

// decide makes a decision for the given provider, and returns its id.
func (o operator) decide(provider string) string {
	o.t.Helper()
	reply, err := o.Client.Route(o.t.Context(), &routerdv1.RouteRequest{Prompt: "hello", Allow: []string{provider}})
	if err != nil {
		o.t.Fatal(err)
	}
	return reply.DecisionId
}

// wantWords checks that text has each phrase, however its columns are spaced.
func wantWords(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), phrase) {
			t.Errorf("no %q in:\n%s", phrase, text)
		}
	}
}
