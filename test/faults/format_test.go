package faults_test

import (
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/routerd/routerd/internal/daemontest"
	"github.com/routerd/routerd/pkg/router"
	"github.com/routerd/routerd/pkg/state"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

var newFixture = flag.Bool("new-fixture", false, "write the fixture of the current format, when it is released")

// fixtures are files that releases wrote, each with a time just after. Beside each is a text that
// says how its release read it.
var fixtures = map[string]time.Time{
	"format-1":        fixtureTime,
	"format-1-daemon": time.Date(2026, 12, 24, 6, 0, 0, 0, time.UTC), // as the binary of a7ebb79 left it at a kill -9
	"format-2":        fixtureTime,
}

var fixtureTime = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

var fixturePrompts = []string{
	"Write a SQL query that joins orders to customers.",
	"What is 17 * 23? Show the steps of the equation.",
	"Translate into French: the weather is lovely today!",
}

func openFixture(t *testing.T, path string, now time.Time) *router.Router {
	var config router.Config
	check(yaml.Unmarshal(must(os.ReadFile("testdata/pools.yaml")), &config))
	r := must(router.Open(config, router.Options{Path: path, Now: func() time.Time { return now }}))
	t.Cleanup(func() { _ = r.Close() })
	return r
}

func unpackFixture(t *testing.T, name string) (path string) {
	path = filepath.Join(t.TempDir(), "state.db")
	check(os.WriteFile(path, must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(must(os.ReadFile(name))))))), 0o600))
	return path
}

// A failure here means that users' files would be misread. Mend the code or raise the format;
// never write a released format's fixture again.
func TestEveryFormatReadsAsItWasWritten(t *testing.T) {
	t.Parallel()
	if base := fmt.Sprint("testdata/format-", state.FormatVersion); *newFixture {
		if _, err := os.Stat(base + ".db.gz"); err != nil {
			writeFixture(t, base)
		}
	}
	for name := range fixtures {
		path := unpackFixture(t, "testdata/"+name+".db.gz")
		store := must(state.Open(path))
		check(store.View(func(tx *state.Tx) error {
			for _, table := range []state.Table{state.Models, state.Lessons} {
				found := false
				if tx.Scan(table, nil, func(_, _ []byte) bool { found = true; return false }); !found {
					t.Errorf("%s has no %s", name, table)
				}
			}
			return nil
		}))
		check(store.Close())
		expectFixture(t, name, path)
	}
}

func expectFixture(t *testing.T, name, path string) {
	t.Helper()
	if got, want := exercise(t, openFixture(t, path, fixtures[name])), string(must(os.ReadFile("testdata/"+name+".txt"))); got != want {
		t.Errorf("%s reads as:\n%s\nwant:\n%s", name, got, want)
	}
}

func TestTheDaemonRefusesADamagedFileAndLeavesItAlone(t *testing.T) {
	t.Parallel()
	file := must(os.ReadFile(unpackFixture(t, "testdata/format-1.db.gz")))
	for name, damaged := range map[string][]byte{"truncated": file[:len(file)/2], "edited": bytes.ReplaceAll(file, []byte("bidder"), []byte("bitter"))} {
		d := daemontest.New(t, config)
		check(os.WriteFile(d.StatePath, damaged, 0o600))
		out, err := d.Command().CombinedOutput()
		if err == nil || !strings.Contains(string(out), "restore a backup") || !bytes.Equal(damaged, must(os.ReadFile(d.StatePath))) {
			t.Errorf("%s: %v: %s", name, err, out)
		}
	}
}

// exercise describes a state, answers its open decisions, and describes it again.
func exercise(t *testing.T, r *router.Router) string {
	// Only the file's own decisions are answered: a later release may give new ones more features.
	stored := map[string][]*pb.LedgerLine{}
	pools := []string{"default", "paper"}
	for _, pool := range pools {
		stored[pool] = must(r.ListLedgerLines(t.Context(), &pb.ListLedgerLinesRequest{Pool: pool})).Lines
	}
	var text strings.Builder
	describe(t, r, &text)
	for _, pool := range pools {
		statuses := map[string]int{}
		for _, line := range stored[pool] {
			event := &pb.FeedbackEvent{DecisionId: line.DecisionId, Reward: new(0.25), Usage: &pb.Usage{InputTokens: 100, OutputTokens: 900}}
			statuses[must(r.Feedback(t.Context(), &pb.FeedbackRequest{Events: []*pb.FeedbackEvent{event}})).Acks[0].Status.String()]++
		}
		fmt.Fprintf(&text, "\nfeedback for every decision of %s: %v\n", pool, statuses)
	}
	describe(t, r, &text)
	return text.String()
}

func describe(t *testing.T, r *router.Router, w io.Writer) {
	for _, p := range must(r.GetStatus(t.Context(), &pb.GetStatusRequest{})).Pools {
		fmt.Fprintf(w, "\n%s: decisions %d, open %d, expired %d, rewards %d, observations %d, embedder %s\n",
			p.Name, p.Decisions, p.OpenDecisions, p.ExpiredDecisions, p.Rewards, p.Observations, p.Embedder)
		if b := p.Baseline; b != nil {
			fmt.Fprintf(w, "  budget: spent %.9f, reserved %.9f\n", p.Budget.SpentUsd, p.Budget.ReservedUsd)
			fmt.Fprintf(w, "  baseline: %d against %d, reward difference %.4f\n", b.Baseline.Decisions, b.Router.Decisions, b.RewardDifference.GetMean())
		}
		for _, provider := range p.Providers {
			fmt.Fprintf(w, "  %s: bid %v, failures %d, reward sum %v\n", provider.Id, provider.GetBid(), provider.Failures, provider.Totals.RewardSum)
		}
		for _, row := range must(r.GetLedger(t.Context(), &pb.GetLedgerRequest{Pool: p.Name})).Rows {
			s := row.Totals
			fmt.Fprintf(w, "  ledger of %s: settled %d, unsettled %d, failed %d, tokens %d+%d, list %d, paid %d, rebate %d\n", row.Provider,
				s.Settled, s.Unsettled, s.Failed, s.InputTokens, s.OutputTokens, s.Money.ListCostNanousd, s.Money.PaymentNanousd, s.Money.RebateNanousd)
		}
		for i := range fixturePrompts {
			req := fixtureRequest(p.Name, i)
			req.Explain, req.Allow = true, []string{"posted"} // so that the figures owe nothing to how a policy explores
			req.InputTokens = int32(len(req.Prompt)+3) / 4    // or to how tokens are estimated
			for _, c := range must(r.Route(t.Context(), req)).Candidates {
				fmt.Fprintf(w, "  prompt %d, %s: value %.4f, cost %.6f", i, c.Provider, c.Value, c.ExpectedCostUsd)
				if p.Name == "paper" { // the other policies' bonus is a rule of the release, not a part of the state
					fmt.Fprintf(w, ", width %.4f", c.Width)
				}
				fmt.Fprintln(w)
			}
		}
	}
}

func fixtureRequest(pool string, i int) *pb.RouteRequest {
	kind := i % len(fixturePrompts)
	return &pb.RouteRequest{Pool: pool, Prompt: fixturePrompts[kind], Labels: map[string]string{"kind": fmt.Sprint(kind)}}
}

// writeFixture takes the expected text from the router that learned it all, which has read nothing back.
func writeFixture(t *testing.T, base string) {
	r := openFixture(t, filepath.Join(t.TempDir(), "state.db"), fixtureTime)
	outcome := func(provider string, i int) (*float64, *pb.Usage) {
		reward := 0.25 + float64(i%2)/8
		if (provider == "bidder") == (i%3 == 0) {
			reward += 0.5
		}
		return &reward, &pb.Usage{InputTokens: 40, CachedInputTokens: 8, OutputTokens: int32(50 + 100*(i%3))}
	}
	play := func(pool string) {
		for i := range 30 {
			route := must(r.Route(t.Context(), fixtureRequest(pool, i)))
			event := &pb.FeedbackEvent{DecisionId: route.DecisionId}
			switch event.Reward, event.Usage = outcome(route.Provider, i); i % 10 {
			case 1:
				continue
			case 3:
				event.Reward = nil
			case 5:
				event.Usage = nil
			case 7:
				event.Outcome = pb.Outcome_OUTCOME_REJECTED
			}
			must(r.Feedback(t.Context(), &pb.FeedbackRequest{Events: []*pb.FeedbackEvent{event}}))
		}
	}
	for _, pool := range []string{"default", "paper"} {
		must(r.SubmitBid(t.Context(), &pb.SubmitBidRequest{Pool: pool, Provider: "bidder", Bid: new(0.5)}))
		play(pool)
	}
	for batch := range 45 { // enough samples for a checkpoint
		var observations []*pb.Observation
		for i := range 100 {
			req, provider := fixtureRequest("default", i), []string{"bidder", "posted"}[(batch+i/6)%2]
			o := &pb.Observation{Prompt: req.Prompt, Labels: req.Labels, Provider: provider}
			o.Reward, o.Usage = outcome(provider, i)
			observations = append(observations, o)
		}
		must(r.Observe(t.Context(), &pb.ObserveRequest{Observations: observations}))
	}
	play("default")
	play("paper")

	var file bytes.Buffer
	packer := must(gzip.NewWriterLevel(&file, gzip.BestCompression))
	check(r.Backup(packer))
	check(packer.Close())
	check(os.WriteFile(base+".db.gz", file.Bytes(), 0o644))
	check(os.WriteFile(base+".txt", []byte(exercise(t, r)), 0o644))
}
