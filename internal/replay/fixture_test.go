package replay

import (
	"fmt"
	"math"
	"testing"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/pkg/router"
)

// specialists is a world where the cheap provider can only chat, and the dear one can only do sums.
// A call costs $0.0002 or $0.001, which is 2 or 10 points.
func specialists(rows int) Plan {
	var set []dataset.Row
	for i := range rows {
		task, prompt, chats := "chat", "Write a friendly note to my neighbour about the garden", 1.0
		if i >= rows/2 {
			task, prompt, chats = "sums", fmt.Sprintf("(%d + 17) * 3 = ?", i), 0
		}
		set = append(set, dataset.Row{Line: i + 1, Task: task, Prompt: prompt, InputTokens: 100, Outcomes: map[string]dataset.Outcome{
			"cheap": {Reward: chats, OutputTokens: 100},
			"dear":  {Reward: 1 - chats, OutputTokens: 100},
		}})
	}
	pool := router.PoolConfig{Providers: []router.ProviderConfig{
		{ID: "dear", Price: router.PriceConfig{Input: new(2.0), Output: new(8.0)}},
		{ID: "cheap", Price: router.PriceConfig{Input: new(0.5), Output: new(1.5)}},
	}}
	plan := NewPlan(set, router.Config{Pools: map[string]router.PoolConfig{"default": pool}}, "default")
	plan.Seeds = 2
	return plan
}

const specialistsYAML = `
pools:
  default:
    seed: 1
    providers:
      - {id: dear, price: {input: 2, output: 8}}
      - {id: cheap, price: {input: 0.5, output: 1.5}}
`

func mustRun(t *testing.T, plan Plan) *Report {
	t.Helper()
	report, err := Run(t.Context(), plan)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-9) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}
