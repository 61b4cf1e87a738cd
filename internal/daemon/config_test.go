package daemon_test

import (
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestCapabilitiesMatchHoweverTheyAreSpelt(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, `pools: {default: {providers: [
  {id: plain, price: {input: 1, output: 1}},
  {id: able, price: {input: 9, output: 9}, capabilities: [Tools, JSON Schema, long-context]}]}}`)
	for _, name := range []string{"tools", "json_schema", "long-context"} {
		if resp, err := d.Client.Route(t.Context(), &pb.RouteRequest{Require: []string{name}}); resp.GetProvider() != "able" {
			t.Errorf("%s: got %v, %v", name, resp, err)
		}
	}
}

func TestAPricePerTokenIsWarnedOfUntilItIsMended(t *testing.T) {
	t.Parallel()
	const config, warning = "pools: {default: {providers: [{id: a, price: {input: 3e-6, output: 15}}]}}", "looks like a price per token"
	d := daemontest.Start(t, config)
	shown := func() bool { return strings.Contains(strings.Join(d.Status().Pools[0].Warnings, ""), warning) }
	daemontest.Eventually(t, "the warning is logged", func() bool { return strings.Contains(d.Logs(), warning) })
	if !shown() {
		t.Error("the status has no warning")
	}
	if refusal := d.Reload(strings.Replace(config, "3e-6", "3", 1)); refusal != "" || shown() {
		t.Errorf("the warning outlasts the fault (%q)", refusal)
	}
}
