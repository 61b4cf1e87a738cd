package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func TestGateway(t *testing.T) {
	config, err := os.ReadFile("routerd.yaml")
	check(t, err)
	daemon := daemontest.Start(t, string(config))

	var failNext atomic.Bool
	provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request struct{ Model string }
		if json.NewDecoder(r.Body).Decode(&request) != nil || r.Header.Get("Authorization") != "Bearer key" || failNext.Swap(false) {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintf(w, `{"model": %q, "usage": {"prompt_tokens": 11, "completion_tokens": 7}}`, request.Model)
	}))
	defer provider.Close()
	url := startGateway(t, "-addr", daemon.GRPCAddr, "-upstream", provider.URL, "-fallback", "spare")

	// settled asks until routerd decides in time, and returns its record once the usage has come.
	settled := func(failFirst bool) (model string, decision *routerdv1.Decision) {
		var id string
		daemontest.Eventually(t, "a decision", func() bool {
			failNext.Store(failFirst)
			model, id = ask(t, url)
			return id != ""
		})
		daemontest.Eventually(t, "its usage", func() bool {
			reply, err := daemon.Client.GetDecision(t.Context(), &routerdv1.GetDecisionRequest{DecisionId: id})
			check(t, err)
			decision = reply.Decision
			return decision.GetSettlement().GetUsage().GetOutputTokens() == 7
		})
		return model, decision
	}

	if model, decision := settled(false); model != decision.Provider {
		t.Errorf("%q served, but routerd chose %q", model, decision.Provider)
	}
	if model, decision := settled(true); model != decision.Fallbacks[0] || decision.Settlement.Provider != model || len(decision.Failures) != 1 {
		t.Errorf("after a failure %q served; routerd has %v", model, decision)
	}
	daemon.Kill()
	if model, id := ask(t, url); model != "spare" || id != "" {
		t.Errorf("with routerd down, %q served decision %q", model, id)
	}
}

func startGateway(t *testing.T, flags ...string) (url string) {
	binary := filepath.Join(t.TempDir(), "gateway")
	if out, err := exec.Command("go", "build", "-o", binary).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	cmd := exec.Command(binary, append(flags, "-listen", "127.0.0.1:0")...)
	stderr, err := cmd.StderrPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() {
		check(t, cmd.Process.Signal(syscall.SIGTERM))
		log, _ := io.ReadAll(stderr)
		if err := cmd.Wait(); err != nil {
			t.Errorf("the gateway ended with %v\n%s", err, log)
		}
	})
	line, err := bufio.NewReader(stderr).ReadString('\n')
	check(t, err)
	_, url, _ = strings.Cut(strings.TrimSpace(line), "serving ")
	return url
}

func ask(t *testing.T, url string) (model, decisionID string) {
	request, err := http.NewRequest(http.MethodPost, url, strings.NewReader(`{"messages": [{"role": "user", "content": "Hello"}]}`))
	check(t, err)
	request.Header.Set("Authorization", "Bearer key")
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	var reply struct{ Model string }
	_ = json.NewDecoder(response.Body).Decode(&reply) // a failure has no model
	return reply.Model, response.Header.Get("X-Routerd-Decision-Id")
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
