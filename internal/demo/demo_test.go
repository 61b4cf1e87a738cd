package demo

import (
	"os"
	"testing"
	"time"
)

func TestTheStoryHappens(t *testing.T) {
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
	favourites := []map[string]string{
		{"chat": mini, "code": coder, "maths": Strongest, "writing": Strongest},
		{"chat": mini, "code": coder, "maths": bidder, "writing": bidder},
		{"chat": mini, "maths": bidder, "writing": bidder},
		{"chat": mini, "code": coder, "maths": bidder, "writing": bidder},
	}
	for i, act := range Acts {
		scene, err := d.Play(t.Context(), act)
		if err != nil {
			t.Fatal(err)
		}
		for _, traffic := range scene.Traffic {
			if favourite, ok := favourites[i][traffic.Kind]; ok && traffic.Share(favourite) <= 0.5 {
				t.Errorf("%s: %s went to %v, and not mostly to %s", act.Title, traffic.Kind, traffic.Served, favourite)
			}
		}
		if (scene.FailedCalls > 0) != (act.down != "") {
			t.Errorf("%s: %d calls failed", act.Title, scene.FailedCalls)
		}
	}

	routed, always, err := d.Summary(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if routed.Requests != always.Requests || routed.CostUSD > 0.75*always.CostUSD || routed.MeanReward < always.MeanReward-0.1 {
		t.Errorf("routed %+v, against %+v", routed, always)
	}
}
