package router_test

import (
	"fmt"
	"math"
	"testing"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// values returns each provider's expected reward for a prompt.
func (f *fixture) values(prompt string) map[string]float64 {
	values := map[string]float64{}
	for _, c := range f.route(&pb.RouteRequest{Prompt: prompt, Explain: true}).Candidates {
		values[c.Provider] = c.Value
	}
	return values
}

// Dear is better by 0.1 on every prompt, but was graded only on hard ones, which look like the others.
func TestObservationsOfOnePromptAreLearnedSideBySide(t *testing.T) {
	f := start(t, twoProviders)
	var observations []*pb.Observation
	add := func(n int, provider string, reward float64) {
		prompt := fmt.Sprintf("question %d about %c%c%c", n, 'a'+n%26, 'a'+n/26%26, 'a'+n%7)
		observations = append(observations, &pb.Observation{Prompt: prompt, Provider: provider, Reward: &reward})
	}
	for n := range 300 {
		add(n, "cheap", 0.2+0.3*float64(n%3))
	}
	for n := 0; n < 300; n += 3 {
		add(n, "dear", 0.3)
	}
	if got := must(f.Observe(t.Context(), &pb.ObserveRequest{Observations: observations})).Applied; got != 400 || f.status().Observations != 400 {
		t.Errorf("%d applied and %d counted, of 400", got, f.status().Observations)
	}
	before := f.values("question 1000 about abc")
	if before["dear"] <= before["cheap"] {
		t.Errorf("the estimates are %v", before)
	}
	f.restart()
	if after := f.values("question 1000 about abc"); after["dear"] != before["dear"] {
		t.Errorf("a restart changed %v to %v", before, after)
	}
}

func TestANewHostOfAKnownModelStartsInformed(t *testing.T) {
	const before = `
pools:
  default:
    seed: 1
    providers:
      - {id: other, price: {input: 1, output: 2}}
      - {id: first, model: llama, price: {input: 1, output: 2}}
`
	f := start(t, before)
	f.play(300, prefer("first"))
	f.config = parse(t, before+`      - {id: second, model: llama, price: {input: 1, output: 2}}`)
	f.restart()
	if v := f.values("question 1 about b"); v["second"] != v["first"] || math.Abs(v["second"]-0.9) > 0.05 {
		t.Errorf("the estimates are %v", v)
	}
}
