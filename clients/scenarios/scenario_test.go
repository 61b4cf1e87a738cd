package scenarios

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/daemontest"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const patience = 30 * time.Second

type object = map[string]any

type scenario struct {
	Daemon struct {
		Socket, TLS, Mutual bool
		Token               string
	}
	Client object
	Steps  []step
}

type step struct {
	Do         string
	With, Want object
	Times      int
	Eventually bool
}

// runScenarios plays every scenario through a driver: a program that calls one client on command.
func runScenarios(t *testing.T, driver ...string) {
	var file struct {
		Pools     object
		Scenarios map[string]scenario
	}
	text, err := os.Open("scenarios.yaml")
	check(t, err)
	defer text.Close()
	decoder := yaml.NewDecoder(text)
	decoder.KnownFields(true)
	check(t, decoder.Decode(&file))
	pools, err := yaml.Marshal(object{"pools": file.Pools})
	check(t, err)

	for name, s := range file.Scenarios {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := &player{t: t}
			options := p.startDaemon(string(pools), s)
			p.startDriver(driver)
			p.call("open", options)
			for i, step := range s.Steps {
				for range max(1, step.Times) {
					p.play(i+1, step)
				}
			}
		})
	}
}

type player struct {
	t         *testing.T
	daemon    *daemontest.Daemon
	driver    *os.Process
	commands  *json.Encoder
	results   *json.Decoder
	decisions []string
	used      int // how many decisions $next has named
}

// startDaemon returns the options of a client for it.
func (p *player) startDaemon(config string, s scenario) object {
	certs := daemontest.NewCerts(p.t)
	if s.Daemon.TLS {
		config += certs.YAML(s.Daemon.Mutual)
	}
	if s.Daemon.Token != "" {
		config += "auth: {tokens: [{role: gateway, env: TOKEN}]}\n"
	}
	p.daemon = daemontest.New(p.t, config, "TOKEN="+s.Daemon.Token)
	if s.Daemon.Socket {
		p.daemon.GRPCAddr = "unix:" + filepath.Join(p.daemon.Dir, "grpc.sock")
	}
	p.daemon.Start()

	options := object{"address": p.daemon.GRPCAddr, "timeout_ms": patience.Milliseconds()}
	maps.Copy(options, s.Client)
	maps.DeleteFunc(options, func(_ string, value any) bool { return value == nil })
	switch options["tls"] {
	case "default roots":
		options["tls"] = object{}
	case "trusting":
		options["tls"] = object{"ca_file": certs.CAFile}
	case "mutual":
		options["tls"] = object{"ca_file": certs.CAFile, "cert_file": certs.ClientCertFile, "key_file": certs.ClientKeyFile}
	}
	return options
}

// startDriver also holds the driver to a clean exit, so that a client can neither hang a program nor race.
func (p *player) startDriver(argv []string) {
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir, cmd.Stderr = p.daemon.Dir, p.t.Output()
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	stdin, err := cmd.StdinPipe()
	check(p.t, err)
	stdout, err := cmd.StdoutPipe()
	check(p.t, err)
	check(p.t, cmd.Start())
	p.driver, p.commands, p.results = cmd.Process, json.NewEncoder(stdin), json.NewDecoder(stdout)
	p.commands.SetEscapeHTML(false)
	p.t.Cleanup(func() {
		defer p.watchdog().Stop()
		_ = stdin.Close()
		if err := cmd.Wait(); err != nil {
			p.t.Errorf("the driver ended with %v", err)
		}
	})
}

func (p *player) watchdog() *time.Timer {
	return time.AfterFunc(2*patience, func() { _ = p.driver.Kill() })
}

func (p *player) play(number int, s step) {
	deadline := time.Now().Add(patience)
	for {
		got := p.do(s)
		problem := mismatch(got, s.Want)
		if problem == "" {
			return
		}
		if !s.Eventually || time.Now().After(deadline) {
			p.t.Fatalf("step %d (%s): %s, in %v", number, s.Do, problem, got)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func (p *player) do(s step) object {
	switch s.Do {
	case "kill":
		p.daemon.Kill()
	case "start":
		p.daemon.Start()
	case "pause":
		p.daemon.Signal(syscall.SIGSTOP)
		_, err := syscall.Wait4(p.daemon.PID(), nil, syscall.WUNTRACED, nil)
		check(p.t, err)
	case "resume":
		p.daemon.Signal(syscall.SIGCONT)
	case "storage":
		return p.fields(p.daemon.Status().GetStorage())
	case "totals":
		status, err := p.daemon.Client.GetStatus(p.t.Context(), &routerdv1.GetStatusRequest{Pool: "default"})
		check(p.t, err)
		return p.fields(status.GetPools()[0].GetTotals())
	case "decision":
		reply, err := p.daemon.Client.GetDecision(p.t.Context(), &routerdv1.GetDecisionRequest{DecisionId: p.expand("$last").(string)})
		check(p.t, err)
		return p.fields(reply.GetDecision())
	default:
		arguments := object{}
		if s.Do == "flush" || s.Do == "close" {
			arguments["timeout_ms"] = patience.Milliseconds()
		}
		for key, value := range s.With {
			arguments[key] = p.expand(value)
		}
		return p.call(s.Do, arguments)
	}
	return nil
}

func (p *player) call(command string, arguments object) (result object) {
	defer p.watchdog().Stop()
	check(p.t, p.commands.Encode(object{"do": command, "with": arguments}))
	if err := p.results.Decode(&result); err != nil {
		p.t.Fatalf("%s: the driver hung or died: %v", command, err)
	}
	if id, ok := result["decision_id"].(string); ok {
		p.decisions = append(p.decisions, id)
	}
	return result
}

func (p *player) expand(value any) any {
	text, _ := value.(string)
	switch name, count, _ := strings.Cut(text, ":"); name {
	case "$last":
		return p.decisions[len(p.decisions)-1]
	case "$next":
		p.used++
		return p.decisions[p.used-1]
	case "$words":
		n, err := strconv.Atoi(count)
		check(p.t, err)
		return strings.Repeat("word ", n)
	}
	return value
}

func (p *player) fields(message proto.Message) (fields object) {
	text, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(message)
	check(p.t, err)
	check(p.t, json.Unmarshal(text, &fields))
	return fields
}

// mismatch compares values as printed, because protobuf JSON quotes its 64-bit integers.
func mismatch(got, want object) string {
	if got["error"] != nil && got["error"] != "" && want["error"] == nil {
		return "an unexpected error"
	}
	for key, value := range want {
		present := got[key] != nil && !reflect.ValueOf(got[key]).IsZero()
		if value == "*" && !present || value != "*" && fmt.Sprint(got[key]) != fmt.Sprint(value) {
			return fmt.Sprintf("want %s = %v", key, value)
		}
	}
	return ""
}
