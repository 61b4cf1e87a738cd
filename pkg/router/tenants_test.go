package router_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/state"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const twoPools = twoProviders + `
  busy:
    providers:
      - {id: cheap, price: {input: 1, output: 2}}
`

// records returns the values in a table of the router's state.
func (f *fixture) records(table state.Table) (values [][]byte) {
	var backup bytes.Buffer
	path := filepath.Join(f.t.TempDir(), "copy.db")
	if err := f.Backup(&backup); err != nil || os.WriteFile(path, backup.Bytes(), 0o600) != nil {
		f.t.Fatal("no backup: ", err)
	}
	store := must(state.Open(path))
	defer store.Close()
	_ = store.View(func(tx *state.Tx) error {
		tx.Scan(table, nil, func(_, value []byte) bool {
			values = append(values, bytes.Clone(value))
			return true
		})
		return nil
	})
	return values
}

func TestABusyPoolExpiresOnlyItsOwnDecisions(t *testing.T) {
	f := startAt(t, twoPools+"decisions: {max_count: 100}", "")
	quiet, first := f.routeTo("cheap"), f.route(&pb.RouteRequest{Pool: "busy", Prompt: "hello"}).DecisionId
	for range 300 {
		f.route(&pb.RouteRequest{Pool: "busy", Prompt: "hello"})
	}
	f.expect(applied, &pb.FeedbackEvent{DecisionId: quiet, Usage: &pb.Usage{InputTokens: 1000}})
	f.expect(expired, &pb.FeedbackEvent{DecisionId: first, Usage: &pb.Usage{InputTokens: 1000}})
	if kept := must(f.ListDecisions(t.Context(), &pb.ListDecisionsRequest{Pool: "busy", Limit: 1000})).Decisions; len(kept) != 99 {
		t.Errorf("the busy pool keeps %d decisions", len(kept))
	}
}

func TestSlowAQuietPoolsDecisionsAreListedBehindAnyNumberOfOthers(t *testing.T) {
	f := startAt(t, twoPools, "")
	id := f.routeTo("cheap")
	for range 51_000 {
		f.route(&pb.RouteRequest{Pool: "busy", Prompt: "hello"})
	}
	f.send(&pb.FeedbackEvent{DecisionId: id, Reward: new(1.0)})
	if listed := must(f.ListDecisions(t.Context(), &pb.ListDecisionsRequest{Pool: "default"})).Decisions; len(listed) != 1 || listed[0].DecisionId != id {
		t.Errorf("listed: %v", listed)
	}
}

func TestAStoredDecisionStaysUnder5KiB(t *testing.T) {
	f := start(t, twoProviders)
	long := func(i int) string { return fmt.Sprintf("%0256d", i) }
	labels := map[string]string{}
	for i := range 64 {
		labels[long(i)] = long(i)
	}
	id := f.route(&pb.RouteRequest{Prompt: strings.Repeat("hello ", 1000), Labels: labels, SessionId: long(0), Reference: long(1)}).DecisionId
	name := strings.Repeat("x", 64)
	usage := &pb.Usage{InputTokens: 1e9, ServiceTier: name, Region: name, Speed: name}
	for range 8 {
		usage.Steps = append(usage.Steps, &pb.Usage{InputTokens: 1e8, Model: name})
	}
	usage.ProtoReflect().SetUnknown(bytes.Repeat([]byte{0xf8, 0x07, 1}, 10_000))
	f.expect(applied, &pb.FeedbackEvent{DecisionId: id, Usage: usage, ResponseId: strings.Repeat("r", 10_000)})
	for _, provider := range []string{"cheap", "dear"} {
		for _, outcome := range []pb.Outcome{0, pb.Outcome_OUTCOME_TIMEOUT, pb.Outcome_OUTCOME_OK} {
			f.send(&pb.FeedbackEvent{DecisionId: id, Provider: provider, Outcome: outcome, Usage: usage})
		}
	}
	if size := len(f.records(state.Decisions)[0]); size > 5<<10 {
		t.Errorf("it takes %d bytes", size)
	}
}

func TestOldLedgerRowsAreSummedAndNoMoneyIsLost(t *testing.T) {
	f := start(t, twoProviders)
	bill := func() {
		f.expect(applied, &pb.FeedbackEvent{DecisionId: f.routeTo("cheap"), Usage: &pb.Usage{InputTokens: 1000}})
	}
	for range 12 {
		bill()
		f.wait(6 * time.Hour)
	}
	for _, c := range []struct{ days, rows, calls int }{{100, 3 + 1, 14}, {800, 1 + 1 + 1, 16}} {
		f.wait(time.Duration(c.days) * 24 * time.Hour)
		f.send(&pb.FeedbackEvent{DecisionId: f.routeTo("dear"), Provider: "cheap", Usage: &pb.Usage{InputTokens: 1000}})
		f.wait(time.Hour) // confirms the jump
		bill()
		var rows []*pb.LedgerRow
		for _, row := range must(f.GetLedger(t.Context(), &pb.GetLedgerRequest{Period: pb.Period_PERIOD_HOUR})).Rows {
			if f.now().Sub(row.Start.AsTime()) > 0 {
				rows = append(rows, row)
			}
		}
		total := must(f.GetLedger(t.Context(), &pb.GetLedgerRequest{})).Rows[0].Totals.Money.PaymentNanousd
		if len(rows) != c.rows || total != int64(c.calls)*1e6 {
			t.Errorf("after %d more days, %d nanodollars are owed in the rows %v", c.days, total, rows)
		}
	}
}

func TestPagesOfTheLedgerAddUpToTheWhole(t *testing.T) {
	f := startAt(t, twoProviders, "")
	for range 30 {
		f.routeTo("cheap")
		f.routeTo("dear")
		f.wait(5 * time.Hour)
		f.status()
	}
	for _, period := range []pb.Period{pb.Period_PERIOD_UNSPECIFIED, pb.Period_PERIOD_HOUR, pb.Period_PERIOD_DAY} {
		whole := must(f.GetLedger(t.Context(), &pb.GetLedgerRequest{Period: period}))
		for _, size := range []int32{1, 3} {
			joined, req := &pb.GetLedgerResponse{}, &pb.GetLedgerRequest{Period: period, PageSize: size}
			for more := true; more; more = req.PageToken != "" {
				page := must(f.GetLedger(t.Context(), req))
				if len(page.Rows) > int(size) {
					t.Fatalf("a page of %d has %d rows", size, len(page.Rows))
				}
				joined.Rows, req.PageToken = append(joined.Rows, page.Rows...), page.NextPageToken
			}
			if !proto.Equal(joined, whole) {
				t.Errorf("pages of %d by %v give %v, want %v", size, period, joined, whole)
			}
		}
	}
}

func TestOldPricesAndRemovedPoolsAreClearedOutButNotWhatTheyOwe(t *testing.T) {
	f := start(t, twoPools)
	f.send(&pb.FeedbackEvent{DecisionId: f.route(&pb.RouteRequest{Pool: "busy", Prompt: "hello"}).DecisionId, Reward: new(1.0), Usage: &pb.Usage{InputTokens: 1000}})
	for day := range 40 {
		f.config = parse(t, strings.Replace(twoProviders, "input: 1,", fmt.Sprintf("input: 1.%03d,", day), 1))
		if err := f.Reload(f.config); err != nil {
			t.Fatal(err)
		}
		f.expect(applied, &pb.FeedbackEvent{DecisionId: f.routeTo("cheap"), Reward: new(1.0)})
		f.wait(25 * time.Hour)
	}
	f.restart()
	owed := must(f.GetLedger(t.Context(), &pb.GetLedgerRequest{Pool: "busy"})).Rows[0].Totals.Money.PaymentNanousd
	if lists, samples := len(f.records(state.Rosters)), len(f.records(state.Lessons)); lists > 3 || samples != 40 || owed != 1e6 {
		t.Errorf("%d price lists and %d samples are stored, and the removed pool owes %d", lists, samples, owed)
	}
}

func TestSlowOnePoolsLearningHoldsUpNoOthersFeedback(t *testing.T) {
	f := start(t, twoPools+"    embedder: {kind: caller, dimensions: 512}")
	heavy := &pb.ObserveRequest{}
	for _, v := range vectors(100, 512) {
		heavy.Observations = append(heavy.Observations, &pb.Observation{Pool: "busy", Embedding: v.Embedding, Provider: "cheap", Reward: new(1.0)})
	}
	var learned atomic.Bool
	var observer sync.WaitGroup
	observer.Go(func() {
		must(f.Observe(t.Context(), heavy))
		learned.Store(true)
	})
	defer observer.Wait()
	for len(f.records(state.Lessons)) == 0 && !learned.Load() {
		runtime.Gosched() // until the observations are committed
	}
	f.expect(applied, &pb.FeedbackEvent{DecisionId: f.routeTo("cheap"), Reward: new(1.0)})
	if learned.Load() {
		t.Error("the feedback waited for the other pool's arithmetic")
	}
}
