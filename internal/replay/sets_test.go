package replay

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/routerd/routerd/internal/daemontest"
)

// setsFolder is beside the clone. bench/datasets builds what it holds.
const setsFolder = "../../../shared/replay"

// realSet returns the paths of a set's rows and of its configuration.
func realSet(t *testing.T, name string) (rows, config string) {
	t.Helper()
	rows, config = filepath.Join(setsFolder, name+".jsonl.gz"), filepath.Join(setsFolder, name+".yaml")
	if _, err := os.Stat(rows); err != nil {
		t.Skipf("this test needs a data set that bench/datasets builds: %v", err)
	}
	return rows, config
}

// withKey returns a configuration with one more key in its pool.
func withKey(t *testing.T, config, key string) string {
	t.Helper()
	text, err := os.ReadFile(config)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Replace(string(text), "    providers:", "    "+key+"\n    providers:", 1)
}

func coldStart(t *testing.T, name, seeds string, least float64) *Report {
	t.Helper()
	rows, config := realSet(t, name)
	r := decode(t, output(t, rows, "--config", config, "--seeds", seeds, "--json"))
	t.Logf("%s: an advantage of %+.2f, with a standard deviation of %.2f", name, r.Router.Advantage.Mean, r.Router.Advantage.SD)
	if r.Router.Advantage.Mean < least {
		t.Errorf("%s: want at least %+.1f", name, least)
	}
	return r
}

func TestSlowRouteLLM(t *testing.T) {
	t.Parallel()
	coldStart(t, "routellm", "2", 1.5)
}

func TestSlowParetoBandit(t *testing.T) {
	t.Parallel()
	coldStart(t, "paretobandit", "2", -1.5)
}

func TestSlowMMLUPro(t *testing.T) {
	t.Parallel()
	cold := coldStart(t, "mmlu_pro", "4", -1.5)
	t.Run("through a daemon that is killed halfway", func(t *testing.T) {
		t.Parallel()
		killedHalfway(t, cold)
	})
	t.Run("on half the money", func(t *testing.T) {
		t.Parallel()
		onHalfTheMoney(t, cold)
	})
}

func killedHalfway(t *testing.T, cold *Report) {
	rows, config := realSet(t, "mmlu_pro")
	d := daemontest.Start(t, withKey(t, config, "seed: 1"))
	cmd, stdout, stderr := command(t, rows, "--addr", d.GRPCAddr, "--json")
	ended := make(chan error, 1)
	go func() { ended <- cmd.Run() }()
	for d.Status().Pools[0].Rewards < int64(cold.Rows/2) {
		select {
		case err := <-ended:
			t.Fatalf("the replay ended early: %v\n%s", err, stderr)
		case <-time.After(50 * time.Millisecond):
		}
	}
	d.Kill()
	if len(ended) > 0 {
		t.Fatal("the replay was over before the kill")
	}
	d.Start()
	if err := <-ended; err != nil {
		t.Fatalf("%v\n%s", err, stderr)
	}

	r := decode(t, stdout.String())
	countedOnce(t, d, r)
	got, want := r.Router.Advantage.Mean, cold.Router.Advantage
	t.Logf("an advantage of %+.2f; rewards: %+v", got, r.Rewards)
	if r.Decisions != cold.Rows || math.Abs(got-want.Mean) > 3*want.SD {
		t.Errorf("%d decisions gave %+.2f, want %d and %+.2f ± 3 × %.2f", r.Decisions, got, cold.Rows, want.Mean, want.SD)
	}
}

func onHalfTheMoney(t *testing.T, cold *Report) {
	rows, config := realSet(t, "mmlu_pro")
	allowance := cold.Router.CostUSD.Mean / 2
	capUSD := allowance * float64(cold.Rows)
	capped := write(t, "capped.yaml", withKey(t, config, fmt.Sprintf("budget: {cap_usd: %f, period: day}", capUSD)))
	r := decode(t, output(t, rows, "--config", capped, "--seeds", "2", "--json"))

	// Of two seeds, the mean and the highest give the lowest.
	lowest, highest := (2*r.Budget.SpendUSD.Mean-r.Budget.MostUSD)/capUSD, r.Budget.MostUSD/capUSD
	t.Logf("spent from %.4f to %.4f of the cap, for a reward of %.4f", lowest, highest, r.Router.Reward.Mean)
	if lowest < 0.99 || highest > 1 {
		t.Error("want from 0.99 to 1 of the cap")
	}
	for _, w := range r.Timeline {
		if share := w.SpendUSD.Mean / capUSD; share < 0.08 || share > 0.12 {
			t.Errorf("the tenth of the period from decision %d took %.3f of the cap", w.From, share)
		}
	}
	affordable := 0.0
	for _, single := range r.Singles {
		if single.CostUSD.Mean <= allowance {
			affordable = max(affordable, single.Reward.Mean)
		}
	}
	if affordable == 0 || r.Router.Reward.Mean < affordable {
		t.Errorf("the best single provider within the cap has a reward of %.4f", affordable)
	}
}
