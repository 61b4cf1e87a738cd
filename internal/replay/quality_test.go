package replay

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"testing"
)

// keeping replays a set with keep_quality, taught only by trials on one request in 30.
func keeping(t *testing.T, name, reference string, flags ...string) *Report {
	t.Helper()
	rows, config := realSet(t, name)
	text, err := os.ReadFile(config)
	if err != nil {
		t.Fatal(err)
	}
	floor := fmt.Sprintf("keep_quality: {of: %s, share: 0.95}", reference)
	config = write(t, "keep.yaml", regexp.MustCompile(`value_usd: .*`).ReplaceAllString(string(text), floor))
	args := []string{rows, "--config", config, "--trials", "0.033333", "--passes", "6", "--limit", "20000", "--batch", "10", "--json"}
	return decode(t, output(t, append(args, flags...)...))
}

func TestSlowKeepQualityOnRealSets(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		set, reference string
		mostCost       float64
	}{
		{"routellm", "gpt-4-1106-preview", 0.6},
		{"mmlu_pro", "gemini-1.5-pro-002", 0.55},
		{"paretobandit", "gemini-2.5-pro", 0.15},
	} {
		k := keeping(t, c.set, c.reference, "--seeds", "10").Kept
		t.Logf("%s: kept %.4f, and %.4f in the worst seed, for %.3f of the cost", c.set, k.RewardShare.Mean, k.Least, k.CostShare.Mean)
		if k.RewardShare.Mean < 0.95 || k.Least < 0.93 || k.CostShare.Mean > c.mostCost {
			t.Errorf("%s: want 0.95 and 0.93, for at most %v", c.set, c.mostCost)
		}
	}
}

func TestSlowQualityIsBackWithin100TrialsOfAFall(t *testing.T) {
	t.Parallel()
	const reference, favourite = "gemini-2.5-pro", "mistral-large-2512"
	r := keeping(t, "paretobandit", reference, "--seeds", "3", "--scale", favourite+"=0.5@10000", "--every", "1000")
	if share := r.Timeline[9].Shares[favourite].Mean; share < 0.3 {
		t.Fatalf("%s was no favourite, with %.2f of the traffic", favourite, share)
	}
	floor := 0.95 * r.Singles[slices.IndexFunc(r.Singles, func(s Single) bool { return s.Provider == reference })].Reward.Mean
	for _, w := range r.Timeline[13:] { // 100 trials take 3,000 requests
		if w.Reward.Mean < floor {
			t.Errorf("from request %d the reward is %.3f, below %.3f", w.From, w.Reward.Mean, floor)
		}
	}
}
