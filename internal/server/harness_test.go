package server_test

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/daemon"
	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// start runs a daemon in this process, where the race detector sees it.
func start(t *testing.T, config string, files map[string]string) *daemontest.Daemon {
	t.Helper()
	d := daemontest.New(t, config)
	for name, content := range files {
		d.WriteFile(name, content)
	}
	running, err := daemon.Start(daemon.Options{
		ConfigFile: d.ConfigPath, State: d.StatePath, GRPC: d.GRPCAddr, HTTP: d.HTTPAddr, Log: t.Output(),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		http.DefaultClient.CloseIdleConnections()
		if err := running.Stop(); err != nil {
			t.Error(err)
		}
	})
	d.GRPCAddr, d.HTTPAddr = running.GRPCAddr, running.HTTPAddr
	d.Client = pb.NewRouterServiceClient(d.Dial())
	return d
}

type reply struct {
	status int
	header http.Header
	body   string
}

// field returns a top-level string of a JSON reply.
func (r reply) field(name string) string {
	var fields map[string]any
	_ = json.Unmarshal([]byte(r.body), &fields)
	text, _ := fields[name].(string)
	return text
}

// send makes a request such as "POST /v1/route". Headers are names and values in turn.
func send(t *testing.T, d *daemontest.Daemon, route, body string, headers ...string) reply {
	t.Helper()
	verb, path, _ := strings.Cut(route, " ")
	req, err := http.NewRequestWithContext(t.Context(), verb, d.URL(path), strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	req.Host = req.Header.Get("Host")
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	if err != nil {
		t.Fatal(err)
	}
	return reply{resp.StatusCode, resp.Header, string(text)}
}

func route(t *testing.T, client pb.RouterServiceClient) string {
	t.Helper()
	resp, err := client.Route(t.Context(), &pb.RouteRequest{Prompt: "hello"})
	if err != nil {
		t.Fatal(err)
	}
	return resp.GetDecisionId()
}

func reward(id string) *pb.FeedbackEvent { return &pb.FeedbackEvent{DecisionId: id, Reward: new(1.0)} }
