package cli

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// runOffline runs a command that needs no daemon, and returns all that it printed.
func runOffline(t *testing.T, wantStatus int, args ...string) string {
	t.Helper()
	return runOfflineIn(t.Context(), t, wantStatus, args...)
}

func runOfflineIn(ctx context.Context, t *testing.T, wantStatus int, args ...string) string {
	t.Helper()
	var output strings.Builder
	root := rootCommand()
	root.SetArgs(args)
	root.SetOut(&output)
	root.SetErr(&output)
	if got := execute(ctx, root); got != wantStatus {
		t.Fatalf("routerd %q: exit status %d, want %d\n%s", args, got, wantStatus, &output)
	}
	return output.String()
}

func wantFileStart(t *testing.T, path, start string) {
	t.Helper()
	if data, err := os.ReadFile(path); err != nil || !strings.HasPrefix(string(data), start) {
		t.Errorf("%s does not start with %q (%v)", path, start, err)
	}
}

func TestSimulateWritesTablePlotAndCSV(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	wantWords(t, runOffline(t, 0, "simulate", "--rounds", "50", "--seeds", "2", "--rewards", "exponential", "--out", dir), "monotone", "linucb", "paper")
	wantFileStart(t, filepath.Join(dir, "exponential.csv"), "rewards,policy,round,regret")
	wantFileStart(t, filepath.Join(dir, "exponential.png"), "\x89PNG")
	wantWords(t, runOffline(t, 0, "simulate", "--rounds", "1", "--seeds", "2", "--out", "", "--json"), `"regret_per_round"`)
}

func TestAuditGivesItsVerdict(t *testing.T) {
	plot := filepath.Join(t.TempDir(), "audit.svg")
	cliff := []string{"audit", "--config", "../audit/testdata/cliff.yaml", "--queries", "100", "--runs", "5", "--bids", "6", "--plot", plot}
	wantWords(t, runOffline(t, 0, append(cliff, "--policy", "paper")...), "Lying pays: the best lie, a bid of 0,")
	wantWords(t, runOffline(t, 0, append(cliff, "--payment", "critical")...), "No gain from lying", "Monotone: in 30 pairs")
	wantFileStart(t, plot, "<?xml")
	wantWords(t, runOffline(t, 0, "audit", "--queries", "20", "--plot", "", "--json"), `"provider": "small"`, `"cost": 0.6`)
}

func TestAuditTakesTheFlatFilesThatReplayTakes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "outcomes.csv")
	text := "prompt,provider,reward\na,small,0\na,medium,1\na,large,1\nb,small,1\nb,medium,0\nb,large,1\n"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	wantWords(t, runOffline(t, 0, "audit", path, "--plot", ""), "20 runs of 2 queries")
}

func TestExperimentsNameTheFlagAtFault(t *testing.T) {
	for line, want := range map[string]string{
		"simulate --seeds 1":        "--seeds",
		"simulate --policy greedy":  "--policy",
		"audit --plot audit.gif":    ".png or .svg",
		"audit --pool other":        "--pool",
		"audit --mu 0":              "mu: must be",
		"audit --cost 0.1":          "cost: must be",
		"audit --provider stranger": "not in the pool",

		"audit --config ../config/builtin.yaml": "no bidder",
	} {
		wantWords(t, runOffline(t, 1, strings.Fields(line)...), want)
	}
}

func TestAnInterruptedExperimentSaysSo(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	for _, args := range [][]string{{"simulate", "--out", ""}, {"audit", "--plot", ""}} {
		if got := runOfflineIn(ctx, t, 1, args...); got != "routerd: interrupted\n" {
			t.Errorf("%s: %q", args[0], got)
		}
	}
}

func TestWrongArgumentsShowTheUsage(t *testing.T) {
	for _, line := range []string{"check a b", "table a", "status a", "version a", "bid a"} {
		args := strings.Fields(line)
		wantWords(t, runOffline(t, 1, args...), "usage: routerd "+args[0])
	}
}
