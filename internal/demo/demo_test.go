package demo

import (
	"os"
	"testing"
	"time"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func TestSlowTheStoryHappens(t *testing.T) {
	d, err := Start(Options{Length: 2 * time.Second, Log: t.Output()})
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		if err := d.Close(); err != nil {
			t.Error(err)
		}
		if _, err := os.Stat(d.dir); !os.IsNotExist(err) {
			t.Errorf("the state was left behind: %v", err)
		}
	}()

	// Who should serve most of each kind of prompt, act by act.
	shadow := map[string]string{"chat": Strongest, "code": Strongest, "maths": Strongest, "writing": Strongest}
	routing := func(host string) map[string]string {
		return map[string]string{"chat": mini, "code": host, "maths": Strongest}
	}
	favourites := []map[string]string{shadow, shadow, routing(coderEast), routing(coderWest), routing(coderEast)}
	for i, act := range Acts {
		scene, err := d.Play(t.Context(), act)
		if err != nil {
			t.Fatal(err)
		}
		for _, traffic := range scene.Traffic {
			favourite, ok := favourites[i][traffic.Kind]
			if share := traffic.Share(favourite); ok && share <= 0.5 || act.setting == shadowMode && share < 1 {
				t.Errorf("%s: %s went to %v, and not mostly to %s", act.Title, traffic.Kind, traffic.Served, favourite)
			}
		}
		if proof := 1; i == proof && scene.verdict != routerdv1.Verdict_VERDICT_KEPT {
			t.Errorf("the trials proved nothing: %s", scene.Finding)
		}
		if (scene.FailedCalls > 0) != (act.down != "") {
			t.Errorf("%s: %d calls failed", act.Title, scene.FailedCalls)
		}
	}

	routed, always, err := d.Summary(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if routed.Requests != always.Requests || routed.CostUSD > 0.85*always.CostUSD || routed.MeanReward < 0.95*always.MeanReward {
		t.Errorf("routed %+v, against %+v", routed, always)
	}
}
