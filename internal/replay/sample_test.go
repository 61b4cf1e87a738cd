package replay

import "testing"

// These are the first commands of docs/replay.md.
func TestTheSyntheticSample(t *testing.T) {
	run := func(flags ...string) *Report {
		args := []string{"../../examples/replay/synthetic.jsonl", "--config", "../../examples/replay/routerd.yaml", "--seeds", "2", "--batch", "10", "--json"}
		return decode(t, output(t, append(args, flags...)...))
	}
	plain, judged := run(), run("--trials", "10%", "--learn-from", "judge_reward", "--passes", "2")
	if plain.Trials != nil || plain.Router.Utility.Mean <= plain.Random.Utility.Mean {
		t.Errorf("with rewards: an advantage of %+.2f, and trials %v", plain.Router.Advantage.Mean, plain.Trials)
	}
	if judged.Rewards.Acknowledged > 0 || judged.Trials.Graded.Mean < 100 || judged.Router.Advantage.Mean <= 0 {
		t.Errorf("with trials: an advantage of %+.2f, %+v, %+v", judged.Router.Advantage.Mean, judged.Rewards, judged.Trials)
	}
	if other := run("--score-by", "judge_reward"); other.Random.Reward.Mean == plain.Random.Reward.Mean {
		t.Error("--score-by changed no reward")
	}
}
