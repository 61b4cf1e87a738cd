package cli

import (
	"slices"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func TestTrainingChangesTheChoice(t *testing.T) {
	o := newOperator(t, daemontest.Config)
	row := `{"prompt": "Prove the theorem", "outcomes": {"small": {"reward": 0}, "large": {"reward": 1, "output_tokens": 20}}}` + "\n"
	wantWords(t, o.typing(strings.Repeat(row, 600)).ok("train", "-"), "600 1200 0")
	reply := new(routerdv1.RouteResponse)
	o.decode(reply, "route", "--explain", "Prove the theorem")
	for _, c := range reply.Candidates {
		if (c.Value > 0.5) != (c.Provider == "large") {
			t.Errorf("after training, %v", c)
		}
	}
	if reply.Provider != "large" {
		t.Errorf("got %v", reply)
	}
}

func TestTrainSendsNothingFromABadFile(t *testing.T) {
	o := newOperator(t, daemontest.Config)
	good := "prompt,provider,reward\n" + strings.Repeat("hi,small,1\n", 2*trainBatch)
	wantWords(t, o.typing(good+"hi,small,7\n").fails("train", "-"), "line 2002: reward", "Nothing was sent")
	wantWords(t, o.typing(good+"hi,tiny,1\n").fails("train", "-"), "line 2002", `"tiny"`, "large, small")
	lengths := "prompt,provider,reward,output_tokens\n" + strings.Repeat("hi,small,1,1\n", 2*trainBatch)
	wantWords(t, o.typing(lengths+"hi,small,1,1000000001\n").fails("train", "-"), "line 2002: output_tokens", "Nothing was sent")
	chat := `{"provider": "small", "reward": 1, "messages": [{}` + strings.Repeat(",{}", 100_000) + "]}"
	wantWords(t, o.typing(chat).fails("train", "-"), "line 1: messages", "Nothing was sent")
	wantWords(t, o.typing(good).fails("train", "-", "--pool", "other"), `no pool "other"`)
	if n := o.Status().Pools[0].Observations; n != 0 {
		t.Fatalf("%d outcomes were learned", n)
	}
	wantWords(t, o.typing(good+"hi,tiny,1\n").ok("train", "-", "--skip-unknown"), "2001 2000 1")
}

func TestTrainingBatchesAreBoundedInBytes(t *testing.T) {
	var all []sample
	for _, size := range []int{2 * trainBatchBytes, 1, trainBatchBytes / 2, trainBatchBytes / 2, 1} {
		all = append(all, sample{observation: &routerdv1.Observation{Prompt: strings.Repeat("a", size)}})
	}
	var lengths []int
	for batch := range sampleBatches(all) {
		lengths = append(lengths, len(batch))
	}
	if want := []int{1, 2, 2}; !slices.Equal(lengths, want) {
		t.Errorf("batches of %v, want %v", lengths, want)
	}
}
