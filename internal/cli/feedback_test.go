package cli

import (
	"fmt"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
)

func TestFeedbackFileGivesEachLineItsFate(t *testing.T) {
	o := newOperator(t, daemontest.Config)
	a, b := o.decide("small"), o.decide("large")
	o.WriteFile("scores.csv", "Decision ID,Reward,Provider,Comment\r\n"+
		a+",0,,fine\r\n"+
		a+",1,,\r\n"+
		"\r\n"+
		b+",high,,\r\n"+
		b+",1,nobody,\r\n"+
		b+",1,,\r\n")
	stdout, stderr := o.run(1, "feedback", "scores.csv")
	wantWords(t, stdout, "APPLIED DUPLICATE UNKNOWN EXPIRED INVALID 2 1 0 0 2")
	wantWords(t, stderr, `line 5: reward: must be a number such as 0.9 or 90%, got "high"`, "line 6: ", "Ignored fields: Comment", "2 of 5 events did not count")
	if pool := o.Status().Pools[0]; pool.Rewards != 2 || pool.Totals.RewardSum != 1 {
		t.Errorf("got %v", pool)
	}

	wantWords(t, o.ok("feedback", a, "1"), "duplicate")
	wantWords(t, o.fails("feedback", "no-such-id", "1"), "no-such-id")
	wantWords(t, o.fails("feedback", a), "add a reward")
	if got := o.fails("feedback", "scores.csv", "--token-file", "absent"); strings.Contains(got, "add a reward") {
		t.Errorf("a missing token file was taken for a decision's id: %s", got)
	}
}

func TestALongFeedbackFileIsSafeToSendAgain(t *testing.T) {
	o := newOperator(t, daemontest.Config)
	const events = 2*feedbackBatch + 1
	var file strings.Builder
	for range events {
		fmt.Fprintf(&file, `{"decision_id": %q, "reward": 1}`+"\n", o.decide("small"))
	}
	wantWords(t, o.typing(file.String()).ok("feedback", "-", "--json"), fmt.Sprintf(`"applied": %d, "duplicate": 0`, events))
	wantWords(t, o.typing(file.String()).ok("feedback", "-", "--json"), fmt.Sprintf(`"applied": 0, "duplicate": %d`, events))
}

func TestFeedbackFromAPipeDoesNotWaitForAFullBatch(t *testing.T) {
	o := newOperator(t, daemontest.Config)
	cmd := o.command("feedback", "-")
	pipe, err := cmd.StdinPipe()
	if err != nil || cmd.Start() != nil {
		t.Fatal("the command did not start", err)
	}
	fmt.Fprintf(pipe, "decision_id,reward\n%s,1\n", o.decide("small"))
	daemontest.Eventually(t, "the reward", func() bool { return o.Status().Pools[0].Rewards == 1 })
	pipe.Close()
	if err := cmd.Wait(); err != nil {
		t.Error(err)
	}
}
