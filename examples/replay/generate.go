// Command generate writes synthetic.jsonl: made-up prompts with made-up outcomes, on which to try
// `routerd replay`. No model answered them, so they say nothing about any real one.
package main

//go:generate sh -c "go run . > synthetic.jsonl"

import (
	"fmt"
	"math/rand/v2"
)

const rows = 400

// task is a kind of prompt, with each provider's chance of a good answer to it.
type task struct {
	name, prompt string
	small, large float64
	outputTokens int
}

var tasks = []task{
	{"note", "Write a friendly note to the tenant of flat %d about visit %d.", 0.95, 0.95, 120},
	{"label", "Is ticket %d, on order %d, about billing or delivery?", 0.9, 0.95, 60},
	{"algebra", "Solve x^2 - %d*x + %d = 0. Show each step.", 0.3, 0.9, 150},
	{"code", "Fix the bug: for (i = %d; i <= n; i++) { sum += a[i + %d]; }", 0.35, 0.9, 140},
}

func main() {
	rng := rand.New(rand.NewPCG(1, 1))
	// The judge agrees with the truth nine times in ten.
	outcome := func(chance float64, tokens int) string {
		good := rng.Float64() < chance
		judged := good == (rng.Float64() < 0.9)
		score := map[bool]int{true: 1}
		return fmt.Sprintf(`{"reward":%d,"judge_reward":%d,"output_tokens":%d}`, score[good], score[judged], tokens/2+rng.IntN(tokens))
	}
	for i := range rows {
		t := tasks[i%len(tasks)]
		fmt.Printf(`{"id":"synthetic-%d","task":%q,"prompt":%q,"outcomes":{"small":%s,"large":%s}}`+"\n",
			i+1, t.name, fmt.Sprintf(t.prompt, rng.IntN(100), rng.IntN(100)), outcome(t.small, t.outputTokens), outcome(t.large, t.outputTokens))
	}
}
