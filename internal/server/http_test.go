package server_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/routerd/routerd/internal/daemontest"
	"github.com/routerd/routerd/internal/server"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestADecisionsLifeOverHTTP(t *testing.T) {
	t.Parallel()
	d := start(t, daemontest.Config, nil)
	routed := send(t, d, "POST /v1/route", `{"prompt": "hello", "maxOutputTokens": 100}`, "Content-Type", "application/x-www-form-urlencoded")
	id := routed.field("decision_id")
	if id == "" || routed.header.Get("Content-Type") != "application/json" {
		t.Fatalf("route: %v", routed)
	}
	feedback := fmt.Sprintf(`{"events": [{"decision_id": %q, "reward": 0, "usage": {"input_tokens": 7}}, {"decision_id": %[1]q, "reward": 2}]}`, id)
	for _, step := range []struct{ route, body, want string }{
		{"POST /v1/feedback", feedback, `"status":"ACK_STATUS_APPLIED"`},
		{"POST /v1/feedback", feedback, `"status":"ACK_STATUS_DUPLICATE"`},
		{"POST /v1/feedback", "\ufeff" + feedback, `"status":"ACK_STATUS_INVALID"`},
		{"GET /v1/status?pool=default&recent=true", "", `"rewards":"1","observations":"0"`},
		{"POST /v1/observe", `{"observations": [{"prompt": "hi", "provider": "small", "reward": 1}]}`, `{"applied":1}`},
		{"GET /v1/decisions/" + id, "", `"reward":0,`},
		{"GET /v1/decisions?limit=1&pool=", "", id},
		{"GET /v1/ledger?period=day&since=2020-01-01T00:00:00Z", "", `T00:00:00Z"`},
		{"GET /v1/ledger?period=PERIOD_MONTH", "", `-01T00:00:00Z"`},
		{"GET /v1/ledger?until=2020-01-01T00:00:00Z", "", `{"rows":[],`},
		{"GET /v1/ledger/lines?page_size=5", "", `"input_tokens":7`},
	} {
		if got := send(t, d, step.route, step.body); got.status != http.StatusOK || !strings.Contains(got.body, step.want) {
			t.Errorf("%s: got %d %s, want %s", step.route, got.status, got.body, step.want)
		}
	}
}

func TestBadRequestsNameTheirFault(t *testing.T) {
	t.Parallel()
	d := start(t, daemontest.Config, nil)
	for _, c := range []struct {
		route, body string
		status      int
		message     string
	}{
		{"POST /v1/route", ``, 400, "JSON object"},
		{"POST /v1/route", `prompt=hello`, 400, "JSON object"},
		{"POST /v1/route", `{"prompt": "hello"`, 400, "not valid JSON"},
		{"POST /v1/route", `{"promt": "hello"}`, 400, `unknown field "promt"`},
		{"POST /v1/route", `{"prompt": 5}`, 400, "prompt: "},
		{"POST /v1/route", "{\"prompt\": \"\xff\"}", 400, "prompt: "},
		{"POST /v1/route", `{"prompt": "a", "prompt": "b"}`, 400, `duplicate field "prompt"`},
		{"POST /v1/route", `{"messages": "hello"}`, 400, "messages: "},
		{"POST /v1/route", `{"input_tokens": -1}`, 400, "input_tokens"},
		{"POST /v1/route", `{"labels": ` + strings.Repeat("[", 100_000), 400, "not valid JSON"},
		{"POST /v1/route", `{"messages": [` + strings.Repeat("{},", 2_000_000) + `{}]}`, 400, "more than 2000000"},
		{"POST /v1/route?pool=other", `{}`, 400, "in the body"},
		{"POST /v1/route", `{"pool": "other"}`, 404, "other"},
		{"POST /v1/route", `{"require": ["telepathy"]}`, 422, "small"},
		{"POST /v1/feedback", `{"events": [{"usage": {"output_tokens": "many"}}]}`, 400, "output_tokens"},
		{"GET /v1/decisions?limit=many", ``, 400, "limit: "},
		{"GET /v1/decisions?limit=1&limit=2", ``, 400, "limit: "},
		{"GET /v1/ledger?since=yesterday", ``, 400, "since: "},
		{"GET /v1/ledger?period=week", ``, 400, "period: must be one of "},
		{"GET /v1/status?recent=maybe", ``, 400, "recent: "},
		{"GET /v1/status?pol=default", ``, 400, `unknown field "pol"`},
		{"GET /v1/route", ``, 405, "POST"},
		{"GET /v1/routes", ``, 404, "/v1/routes"},
	} {
		got := send(t, d, c.route, c.body)
		if got.status != c.status || !strings.Contains(got.field("message"), c.message) || got.field("code") == "" {
			t.Errorf("%s %.60s: got %d %s, want %d and %q", c.route, c.body, got.status, got.body, c.status, c.message)
		}
	}
}

func TestAMillionTokensAreOrdinary(t *testing.T) {
	t.Parallel()
	d := start(t, daemontest.Config, nil)
	prompt := strings.Repeat("word ", 1_000_000)
	if _, err := d.Client.Route(t.Context(), &pb.RouteRequest{Prompt: prompt}); err != nil {
		t.Error(err)
	}
	// Braces and quotes in a prompt are not values.
	if got := send(t, d, "POST /v1/route", `{"prompt": "`+strings.Repeat(`{\"{{`, 1_000_000)+`"}`); got.status != http.StatusOK {
		t.Errorf("got %d %s", got.status, got.body)
	}
}

// dialRaw sends text and leaves the connection open.
func dialRaw(t *testing.T, address, text string) net.Conn {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	fmt.Fprint(conn, text)
	return conn
}

func TestOversizeBodyIsRefusedUnread(t *testing.T) {
	t.Parallel()
	d := start(t, daemontest.Config, nil)
	conn := dialRaw(t, d.HTTPAddr, "POST /v1/route HTTP/1.1\r\nHost: localhost\r\nContent-Length: 70000000\r\n\r\n")
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil || resp.StatusCode != http.StatusRequestEntityTooLarge {
		t.Errorf("got %v, %v", resp, err)
	}
}

func TestSilentClientsAreDropped(t *testing.T) {
	t.Parallel()
	d := start(t, daemontest.Config, nil)
	conns := []net.Conn{dialRaw(t, d.HTTPAddr, "POST /v1/route HTTP/1.1\r\n"), dialRaw(t, d.GRPCAddr, "")}
	route(t, d.Client)
	for _, conn := range conns {
		if _, err := io.ReadAll(conn); os.IsTimeout(err) {
			t.Errorf("the connection to %s stayed open", conn.RemoteAddr())
		}
	}
}

func TestManualListsEveryRPCAndRoute(t *testing.T) {
	manual, err := os.ReadFile("../../docs/api.md")
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, method := range pb.RouterService_ServiceDesc.Methods {
		names = append(names, method.MethodName)
		if server.HTTPRoutes()["/routerd.v1.RouterService/"+method.MethodName] == "" {
			t.Errorf("%s has no HTTP route", method.MethodName)
		}
	}
	for _, stream := range pb.RouterService_ServiceDesc.Streams {
		names = append(names, stream.StreamName)
	}
	for _, route := range server.HTTPRoutes() {
		names = append(names, route)
	}
	for _, values := range []map[int32]string{pb.AckStatus_name, pb.Outcome_name, pb.Reason_name} {
		for number, name := range values {
			if number != 0 {
				names = append(names, name)
			}
		}
	}
	for _, name := range names {
		if !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("docs/api.md lacks `%s`", name)
		}
	}
}

func TestASecondAnswerIsAConflict(t *testing.T) {
	t.Parallel()
	d := start(t, daemontest.Config+"    grader: {checks: true}\n", nil)
	const request, response = `{"messages": [{"role": "user", "content": "hello"}]}`, `{"choices": [{"message": {"content": "hi"}, "finish_reason": "stop"}]}`
	id := send(t, d, "POST /v1/route", `{"prompt": "hello"}`).field("decision_id")
	answer := fmt.Sprintf(`{"decision_id": %q, "path": "/v1/chat/completions", "request": %q, "response": %q}`, id, request, response)
	for _, want := range []int{http.StatusOK, http.StatusConflict} {
		if got := send(t, d, "POST /v1/answers", answer); got.status != want {
			t.Errorf("got %d %s, want %d", got.status, got.body, want)
		}
	}
}
