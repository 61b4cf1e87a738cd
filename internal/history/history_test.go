package history

import (
	"bytes"
	"context"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// world is a pool of one provider on a fake clock, whose counters start high.
type world struct {
	*History
	now      time.Time
	status   *pb.GetStatusResponse
	provider *pb.ProviderStatus
}

func newWorld() *world {
	provider := &pb.ProviderStatus{Id: "small", Totals: &pb.Totals{Decisions: 1000, Money: &pb.Money{}}}
	pool := &pb.PoolStatus{Name: "default", Providers: []*pb.ProviderStatus{provider}, Trials: &pb.TrialStatus{}}
	w := &world{New(DefaultInterval), time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), &pb.GetStatusResponse{Pools: []*pb.PoolStatus{pool}}, provider}
	w.Record(w.status, w.now)
	return w
}

// serve lets time pass in which some requests cost a cent each, and takes a reading.
func (w *world) serve(elapsed time.Duration, requests int64) {
	w.now = w.now.Add(elapsed)
	w.provider.Totals.Decisions += requests
	w.provider.Totals.Money.PaymentNanousd += requests * 1e7
	w.Record(w.status, w.now)
}

func (w *world) read(span time.Duration) *pb.History { return w.Read("default", span, w.now) }

func (w *world) sum(span time.Duration) *pb.ProviderStep {
	sum := &pb.HistoryStep{Providers: map[string]*pb.ProviderStep{"small": {}}}
	for _, step := range w.read(span).Steps {
		add(sum, step)
	}
	return sum.Providers["small"]
}

func TestEverySpanHasItsTrafficInStepsThatFitAChart(t *testing.T) {
	w := newWorld()
	w.serve(DefaultInterval, 1)
	if got := w.read(7 * day).StepSeconds; got != 5 {
		t.Errorf("a history of five seconds has steps of %d", got)
	}
	w = newWorld()
	for range 8 * day / (5 * time.Minute) {
		w.serve(5*time.Minute, 5)
	}
	for span, step := range map[time.Duration]int32{10 * time.Minute: 5, 2 * time.Hour: 60, day: 900, 7 * day: 7200} {
		sum := w.sum(span)
		if got := w.read(span).StepSeconds; got != step || sum.Decisions != int64(span.Minutes()) || math.Abs(sum.SpentUsd-span.Minutes()/100) > 1e-9 {
			t.Errorf("%v: steps of %d s, which sum to %v", span, got, sum)
		}
	}
}

func TestItStopsGrowing(t *testing.T) {
	w := newWorld()
	sizeAfter := func(span time.Duration) int {
		for range span / maxGap {
			w.serve(maxGap, 1)
		}
		return proto.Size(w.pools["default"])
	}
	if full, later := sizeAfter(125*day), sizeAfter(30*day); later > full+full/100 {
		t.Errorf("it grew from %d to %d bytes", full, later)
	}
	w.Record(&pb.GetStatusResponse{}, w.now.Add(121*day))
	if len(w.pools) > 0 {
		t.Error("a pool that was removed is kept for ever")
	}
}

func TestAStepHasFailuresCooldownsLatencyTrialsAndTheSaving(t *testing.T) {
	w := newWorld()
	pool := w.status.Pools[0]
	w.provider.Latency = &pb.Latency{Samples: 3, Seconds: 1}
	w.provider.Totals.Rewards, w.provider.Totals.RewardSum = 2, 1.5
	w.provider.Totals.Money.EstimatedNanousd = 1e7
	w.serve(DefaultInterval, 3)
	w.provider.Latency = &pb.Latency{Samples: 4, Seconds: 5}
	w.provider.CooldownUntil = timestamppb.New(w.now.Add(time.Minute))
	w.provider.FailuresByOutcome = []*pb.OutcomeCount{{Outcome: pb.Outcome_OUTCOME_TIMEOUT, Calls: 2}}
	pool.Trials.SpentUsd = 0.25
	pool.Quality = &pb.QualityStatus{Saving: &pb.Saving{CostShare: 0.4, RewardShare: 0.97, Measured: true}}
	w.serve(DefaultInterval, 0)
	w.serve(DefaultInterval, 0)

	want := &pb.HistoryStep{
		Start: w.now.Truncate(time.Minute).Unix(), TrialsUsd: 0.25, CostShare: new(0.4), RewardShare: new(0.97), Measured: true,
		Providers: map[string]*pb.ProviderStep{"small": {
			Decisions: 3, Rewards: 2, RewardSum: 1.5, SpentUsd: 0.03, EstimatedUsd: 0.01,
			Failures: map[string]int64{"OUTCOME_TIMEOUT": 2}, CooldownSeconds: 10, TimedCalls: 4, LatencySeconds: 2,
		}},
	}
	if got := w.Read("default", time.Hour, w.now.Add(30*time.Minute)).Steps; len(got) != 1 || !proto.Equal(got[0], want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

func TestTrafficOfAnotherTimeIsNotBookedAsOneStep(t *testing.T) {
	for name, jump := range map[string]func(*world){
		"a restored backup":       func(w *world) { w.serve(DefaultInterval, -500) },
		"a replica that was away": func(w *world) { w.serve(time.Hour, 500) },
		"a replica that catches up": func(w *world) {
			w.status.Cluster = &pb.ClusterStatus{}
			w.serve(time.Hour, 0)
			w.status.Cluster = &pb.ClusterStatus{Connected: true, LagSeconds: 5}
			w.serve(DefaultInterval, 250)
			w.status.Cluster.LagSeconds = 0
			w.serve(DefaultInterval, 250)
		},
		"a provider that comes back": func(w *world) {
			w.status.Pools[0].Providers = nil
			w.serve(DefaultInterval, 0)
			w.status.Pools[0].Providers = []*pb.ProviderStatus{w.provider}
			w.serve(DefaultInterval, 0)
		},
		"a clock that is set back": func(w *world) { w.serve(-time.Second, 0) },
	} {
		w := newWorld()
		w.serve(DefaultInterval, 1)
		jump(w)
		w.serve(DefaultInterval, 2)
		if got := w.sum(day).Decisions; got != 3 {
			t.Errorf("%s: %d decisions, want 3", name, got)
		}
	}
}

func TestTrialsThatAreTurnedOffAndOnAreBookedOnce(t *testing.T) {
	w := newWorld()
	for _, trials := range []*pb.TrialStatus{{SpentUsd: 1}, nil, {SpentUsd: 1}} {
		w.status.Pools[0].Trials = trials
		w.serve(DefaultInterval, 0)
	}
	if steps := w.read(day).Steps; len(steps) != 1 || steps[0].TrialsUsd != 1 {
		t.Errorf("got %v", steps)
	}
}

func TestACrashLosesNoTraffic(t *testing.T) {
	path, w := filepath.Join(t.TempDir(), "history"), newWorld()
	w.serve(DefaultInterval, 1)
	if err := w.Save(path); err != nil {
		t.Fatal(err)
	}
	w.serve(DefaultInterval, 2)
	w.History = New(DefaultInterval)
	if err := w.Load(path); err != nil {
		t.Fatal(err)
	}
	w.serve(time.Minute, 0)
	if got := w.sum(day).Decisions; got != 3 {
		t.Errorf("%d decisions, want 3", got)
	}
}

func TestADamagedFileIsReportedAndReplaced(t *testing.T) {
	path, w := filepath.Join(t.TempDir(), "history"), newWorld()
	if err := os.WriteFile(path, []byte("not a history"), 0o600); err != nil {
		t.Fatal(err)
	}
	getStatus := func(context.Context, *pb.GetStatusRequest) (*pb.GetStatusResponse, error) {
		w.provider.Totals.Decisions++
		return w.status, nil
	}
	var log bytes.Buffer
	New(DefaultInterval).Keep(path, getStatus, slog.New(slog.NewTextHandler(&log, nil)))(t.Context())
	if !strings.Contains(log.String(), "cannot be read") {
		t.Errorf("the log says %q", &log)
	}
	h := New(DefaultInterval)
	if err := h.Load(path); err != nil || len(h.Read("default", day, time.Now()).Steps) == 0 {
		t.Errorf("what happened since was not saved: %v", err)
	}
}
