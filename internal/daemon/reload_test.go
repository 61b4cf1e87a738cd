package daemon_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func feedback(t *testing.T, d *daemontest.Daemon, event *pb.FeedbackEvent) {
	t.Helper()
	if acks, err := daemontest.Feedback(t.Context(), d.Client, event); err != nil || acks[0].GetStatus() != pb.AckStatus_ACK_STATUS_APPLIED {
		t.Fatalf("got %v, %v", acks, err)
	}
}

// estimate returns the reward that the router expects of a provider.
func estimate(t *testing.T, d *daemontest.Daemon, provider string) float64 {
	t.Helper()
	resp, err := d.Client.Route(t.Context(), &pb.RouteRequest{Prompt: "hello", Explain: true})
	for _, candidate := range resp.GetCandidates() {
		if candidate.GetProvider() == provider {
			return candidate.GetValue()
		}
	}
	t.Fatalf("%s is not a candidate: %v, %v", provider, resp, err)
	return 0
}

func TestReloadAddsRemovesAndReprices(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, daemontest.Config)
	var lessons pb.ObserveRequest
	for range 200 {
		lessons.Observations = append(lessons.Observations, &pb.Observation{Prompt: "hello", Provider: "small", Reward: new(0.05)})
	}
	if _, err := d.Client.Observe(t.Context(), &lessons); err != nil {
		t.Fatal(err)
	}
	open := route(t, d, "large").GetDecisionId()

	if refusal := d.Reload(`
pools:
  default:
    providers:
      - {id: added, price: {input: 1, output: 2}}
      - {id: small, price: {input: 0.1, output: 0.2}}
  extra: {providers: [{id: only, price: {input: 1, output: 1}}]}
`); refusal != "" {
		t.Fatal(refusal)
	}
	route(t, d, "added")
	if got := route(t, d, "small").GetPrice().GetOutput(); got != 0.2 {
		t.Errorf("small's price is %v, want 0.2", got)
	}
	if got := estimate(t, d, "small"); got > 0.15 {
		t.Errorf("small is expected to score %v: its 200 rewards of 0.05 were forgotten", got)
	}
	if resp, err := d.Client.Route(t.Context(), &pb.RouteRequest{Pool: "extra"}); resp.GetProvider() != "only" {
		t.Errorf("the new pool: %v, %v", resp, err)
	}
	if resp, err := d.Client.Route(t.Context(), &pb.RouteRequest{Allow: []string{"large"}}); err == nil {
		t.Errorf("the removed provider still serves: %v", resp)
	}

	feedback(t, d, &pb.FeedbackEvent{DecisionId: open, Reward: new(1.0), Usage: &pb.Usage{InputTokens: 1000, OutputTokens: 1000}})
	ledger, err := d.Client.GetLedger(t.Context(), &pb.GetLedgerRequest{Provider: "large"})
	if err != nil || len(ledger.GetRows()) != 1 || ledger.GetRows()[0].GetTotals().GetMoney().GetPaymentNanousd() != 18_000_000 {
		t.Errorf("the removed provider is owed $0.018; got %v, %v", ledger, err)
	}

	if refusal := d.Reload(daemontest.Config); refusal != "" {
		t.Fatal(refusal)
	}
	if _, err := d.Client.Route(t.Context(), &pb.RouteRequest{Pool: "extra"}); status.Code(err) != codes.NotFound {
		t.Errorf("the removed pool: %v", err)
	}
}

func TestBadFileLeavesTheOldOneInForce(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, daemontest.Config)
	repriced := strings.Replace(daemontest.Config, "0.6", "9", 1)
	for config, want := range map[string]string{
		"":                               "the file is empty",
		repriced + "stat: x":             "line 7: stat: unknown key",
		repriced + "log: {format: json}": "log: this change needs a restart",
		repriced + daemontest.NewCerts(t).YAML(false):              "tls: this change needs a restart",
		repriced + "auth: {tokens: [{role: admin, file: absent}]}": "auth.tokens[0].file",
	} {
		if got := d.Reload(config); !strings.Contains(got, want) {
			t.Errorf("the status says %q, want %q", got, want)
		}
		daemontest.Eventually(t, "the log to say "+want, func() bool { return strings.Contains(d.Logs(), want) })
		if got := route(t, d, "small").GetPrice().GetOutput(); got != 0.6 {
			t.Errorf("after %q the price is %v", want, got)
		}
	}
	metrics, _ := get(http.DefaultClient, d.URL("/metrics"))
	if !strings.Contains(metrics, "routerd_config_stale 1") || !strings.Contains(metrics, `routerd_config_reloads_total{result="refused"}`) {
		t.Errorf("the metrics do not show it:\n%s", metrics)
	}
	if refusal := d.Reload(repriced); refusal != "" || route(t, d, "small").GetPrice().GetOutput() != 9 {
		t.Errorf("the mended file was not applied: %s", refusal)
	}
}

func TestSIGHUPReloadsAnUnchangedFile(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, daemontest.Config)
	before := d.Status().GetConfig().GetLoadTime().AsTime()
	d.Signal(syscall.SIGHUP)
	daemontest.Eventually(t, "the reload", func() bool { return d.Status().GetConfig().GetLoadTime().AsTime().After(before) })
}

// Kubernetes links each file through ..data, and swaps that one link.
func TestSwappedSymlinkIsNoticed(t *testing.T) {
	t.Parallel()
	d := daemontest.New(t, "")
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	publish := func(version, window string, price float64) {
		check(os.Mkdir(filepath.Join(d.Dir, version), 0o700))
		d.WriteFile(version+"/routerd.yaml", "prices: {file: prices.json}\npools: {default: {providers: [{id: m, context_window: "+window+"}]}}")
		d.WriteFile(version+"/prices.json", fmt.Sprintf(`{"m": {"input_cost_per_token": 0, "output_cost_per_token": %g}}`, price/1e6))
		check(os.Symlink(version, filepath.Join(d.Dir, "..new")))
		check(os.Rename(filepath.Join(d.Dir, "..new"), filepath.Join(d.Dir, "..data")))
	}
	publish("v1", "1000", 1)
	check(os.Remove(d.ConfigPath))
	for _, name := range []string{"routerd.yaml", "prices.json"} {
		check(os.Symlink("..data/"+name, filepath.Join(d.Dir, name)))
	}
	d.Start()

	publish("v2", "1000", 2)
	daemontest.Eventually(t, "the new price file", func() bool { return route(t, d).GetPrice().GetOutput() == 2 })
	publish("v3", "9000", 2)
	daemontest.Eventually(t, "the new configuration", func() bool {
		_, err := d.Client.Route(t.Context(), &pb.RouteRequest{InputTokens: 5000})
		return err == nil
	})
}
