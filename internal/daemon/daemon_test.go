package daemon_test

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func route(t *testing.T, d *daemontest.Daemon, allow ...string) *pb.RouteResponse {
	t.Helper()
	resp, err := d.Client.Route(t.Context(), &pb.RouteRequest{Prompt: "hello", Allow: allow})
	if err != nil {
		t.Fatal(err)
	}
	return resp
}

func get(client *http.Client, url string) (string, error) {
	resp, err := client.Get(url)
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return string(body), err
}

// wantRefusal checks that d exits at start, and says why.
func wantRefusal(t *testing.T, d *daemontest.Daemon, want string) {
	t.Helper()
	var output strings.Builder
	cmd := d.Command()
	cmd.Stdout, cmd.Stderr = &output, &output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	defer time.AfterFunc(20*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
	if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != 1 || !strings.Contains(output.String(), want) {
		t.Errorf("got %v and %q, want exit status 1 and %q", cmd.ProcessState, &output, want)
	}
}

func TestSIGTERMEndsOpenStreamsAndKeepsEverything(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, daemontest.Config)
	feedback, _ := d.Client.Feedback(t.Context())
	_ = feedback.Send(&pb.FeedbackRequest{Events: []*pb.FeedbackEvent{{DecisionId: route(t, d).GetDecisionId(), Reward: new(1.0)}}})
	if _, err := feedback.Recv(); err != nil {
		t.Fatal(err)
	}
	// Nothing ends a health watch but the deadline.
	watch, _ := healthpb.NewHealthClient(d.Dial()).Watch(t.Context(), &healthpb.HealthCheckRequest{})
	if got, err := watch.Recv(); got.GetStatus() != healthpb.HealthCheckResponse_SERVING {
		t.Fatalf("health: %v, %v", got, err)
	}
	route(t, d)

	d.Stop()
	if _, err := feedback.Recv(); status.Code(err) != codes.Unavailable || !strings.Contains(err.Error(), "stopping") {
		t.Errorf("the feedback stream ended with %v", err)
	}
	if got, err := watch.Recv(); got.GetStatus() != healthpb.HealthCheckResponse_NOT_SERVING {
		t.Errorf("health while stopping: %v, %v", got, err)
	}
	d.Start()
	if pool := d.Status().GetPools()[0]; pool.GetDecisions() != 2 || pool.GetRewards() != 1 {
		t.Errorf("after the restart: %d decisions and %d rewards, want 2 and 1", pool.GetDecisions(), pool.GetRewards())
	}
}

func TestStartIsRefusedWithTheCause(t *testing.T) {
	t.Parallel()
	first := daemontest.Start(t, daemontest.Config)
	tokens := func(list string) string { return "auth: {tokens: [" + list + "]}" }
	for want, prepare := range map[string]func(*daemontest.Daemon){
		first.StatePath:          func(d *daemontest.Daemon) { d.StatePath = first.StatePath },
		"address already in use": func(d *daemontest.Daemon) { d.HTTPAddr = first.HTTPAddr },
		"auth.allow_anonymous":   func(d *daemontest.Daemon) { d.GRPCAddr = ":0" },
		"tls.cert_file":          func(d *daemontest.Daemon) { d.WriteConfig(daemontest.Config + "tls: {cert_file: a, key_file: b}") },
		"auth.tokens[0].file":    func(d *daemontest.Daemon) { d.WriteConfig(daemontest.Config + tokens("{role: admin, file: absent}")) },
		"$UNSET holds no token":  func(d *daemontest.Daemon) { d.WriteConfig(daemontest.Config + tokens("{role: admin, env: UNSET}")) },
		"$SPACED must hold one":  func(d *daemontest.Daemon) { d.WriteConfig(daemontest.Config + tokens("{role: admin, env: SPACED}")) },
		"has the same secret": func(d *daemontest.Daemon) {
			d.WriteConfig(daemontest.Config + tokens("{role: admin, env: T}, {role: gateway, env: T}"))
		},
	} {
		d := daemontest.New(t, daemontest.Config, "T=secret", "SPACED=Bearer secret")
		prepare(d)
		wantRefusal(t, d, want)
	}
	route(t, first)
}

func TestUnixSockets(t *testing.T) {
	t.Parallel()
	d := daemontest.New(t, daemontest.Config)
	httpPath := filepath.Join(d.Dir, "http.sock")
	d.GRPCAddr, d.HTTPAddr = "unix:"+filepath.Join(d.Dir, "grpc.sock"), "unix://"+httpPath
	d.Start()
	d.Kill() // leaves both files behind
	d.Start()

	other := daemontest.New(t, daemontest.Config)
	for _, taken := range []string{d.GRPCAddr, "unix:" + d.ConfigPath} {
		other.GRPCAddr = taken
		wantRefusal(t, other, "address already in use")
	}
	route(t, d)
	client := &http.Client{Transport: &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		return net.Dial("unix", httpPath)
	}}}
	if body, err := get(client, "http://any.example/v1/status"); !strings.Contains(body, `"decisions":"1"`) {
		t.Errorf("got %s, %v", body, err)
	}
	d.Stop()
	if _, err := os.Stat(httpPath); !os.IsNotExist(err) {
		t.Errorf("the socket after a stop: %v", err)
	}
}

// reaches reports on how many of the two transports a client gets an answer.
func reaches(t *testing.T, d *daemontest.Daemon, config *tls.Config) (n int) {
	conn := d.Dial(grpc.WithTransportCredentials(credentials.NewTLS(config)))
	defer conn.Close()
	if _, err := pb.NewRouterServiceClient(conn).Route(t.Context(), &pb.RouteRequest{}); err == nil {
		n++
	}
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: config, ForceAttemptHTTP2: true}}
	defer client.CloseIdleConnections()
	if body, _ := get(client, "https://"+d.HTTPAddr+"/v1/status"); strings.Contains(body, "pools") {
		n++
	}
	return n
}

func TestTLSAndMutualTLS(t *testing.T) {
	t.Parallel()
	certs, renewed := daemontest.NewCerts(t), daemontest.NewCerts(t)
	d := daemontest.Start(t, daemontest.Config+certs.YAML(false))
	if n := reaches(t, d, certs.ClientConfig(false)); n != 2 {
		t.Errorf("TLS works on %d transports", n)
	}
	if _, err := d.Client.Route(t.Context(), &pb.RouteRequest{}); err == nil {
		t.Error("gRPC answered in plain text")
	}
	if body, _ := get(http.DefaultClient, d.URL("/v1/status")); strings.Contains(body, "pools") {
		t.Error("HTTP answered in plain text")
	}

	d.WriteConfig(daemontest.Config + renewed.YAML(true))
	daemontest.Eventually(t, "the new certificates", func() bool { return reaches(t, d, renewed.ClientConfig(true)) == 2 })
	stranger := renewed.ClientConfig(false)
	stranger.Certificates = certs.ClientConfig(true).Certificates
	for name, config := range map[string]*tls.Config{"no certificate": renewed.ClientConfig(false), "another authority's": stranger} {
		if n := reaches(t, d, config); n != 0 {
			t.Errorf("a client with %s got in on %d transports", name, n)
		}
	}
}
