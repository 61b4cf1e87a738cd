package replay

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/pkg/router"
)

func taughtByTrials(plan Plan, share float64) Plan {
	plan.Pool.Trials, plan.Feedback, plan.Batch = &router.TrialsConfig{Share: &share}, 0, 20
	return plan
}

func TestTrialsTeachAndArePaidFor(t *testing.T) {
	plan := taughtByTrials(specialists(600), 0.1)
	r := mustRun(t, plan)
	if last := r.Timeline[len(r.Timeline)-1]; last.Reward.Mean < 0.99 || r.Rewards.Acknowledged > 0 {
		t.Errorf("with %d rewards, the last tenth has a reward of %.2f", r.Rewards.Acknowledged, last.Reward.Mean)
	}
	if math.Abs(r.Trials.Held.Mean-60) > 20 || r.Trials.Graded.Mean <= r.Trials.Held.Mean {
		t.Errorf("trials: %+v", r.Trials)
	}
	if again := mustRun(t, plan); !reflect.DeepEqual(r, again) {
		t.Error("the same plan gave another report")
	}

	// When both providers answer every request, it costs $0.0002 + $0.001 whoever serves it.
	plan = taughtByTrials(specialists(4), 1)
	near(t, "the router's cost", mustRun(t, plan).Router.CostUSD.Mean, 0.0012)
}

func TestLearningFromOneGradeAndScoringByAnother(t *testing.T) {
	for name, plan := range map[string]Plan{"feedback": specialists(300), "trials": taughtByTrials(specialists(300), 0.2)} {
		plan.LearnGrades, plan.Seeds = true, 1
		if err := plan.Validate(); err == nil || !strings.Contains(err.Error(), "--learn-from") {
			t.Errorf("%s: without any grade, got %v", name, err)
		}
		for _, row := range plan.Rows {
			for id, outcome := range row.Outcomes {
				row.Outcomes[id] = dataset.Outcome{Reward: outcome.Reward, OutputTokens: outcome.OutputTokens, Grade: new(1 - outcome.Reward)}
			}
		}
		if r := mustRun(t, plan); r.Router.Reward.Mean > 0.2 {
			t.Errorf("%s: taught by a judge that is always wrong, the reward is %.2f", name, r.Router.Reward.Mean)
		}
	}
}
