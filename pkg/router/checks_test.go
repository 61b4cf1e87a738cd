package router_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const toolRequest = `{"messages": [{"role": "user", "content": "Weather in Oslo?"}], "tools": [{"type": "function",
	"function": {"name": "weather", "parameters": {"type": "object", "required": ["city"]}}}]}`

func toolCall(valid bool) string {
	arguments := map[bool]string{true: `{"city": "Oslo"}`, false: `{"town": "Oslo"}`}[valid]
	return fmt.Sprintf(`{"choices": [{"finish_reason": "tool_calls", "message": {"role": "assistant",
		"tool_calls": [{"id": "1", "type": "function", "function": {"name": "weather", "arguments": %q}}]}}]}`, arguments)
}

func TestChecksFindAHostWithBrokenToolCalls(t *testing.T) {
	const hosts = `
pools:
  default:
    seed: 1
    grader: {checks: true}
    providers:
      - {id: broken, model: llama, price: {input: 0.9, output: 0.9}}
      - {id: a, model: llama, price: {input: 1, output: 1}}
      - {id: b, model: llama, price: {input: 1, output: 1}}
      - {id: c, model: llama, price: {input: 1, output: 1}}
`
	f, rng := startTrials(t, hosts, newGateway()), rand.New(rand.NewPCG(1, 1))
	won := map[bool]int{} // by whether 1,000 requests had gone before
	for i := range 2000 {
		d := f.route(&pb.RouteRequest{Path: chatPath, Body: toolRequest, SessionId: fmt.Sprint(i)})
		if d.Provider == "broken" {
			won[i >= 1000]++
		}
		f.submit(d, toolRequest, toolCall(d.Provider != "broken" || rng.Float64() < 0.75))
	}
	t.Logf("the broken host won %d of the first 1,000 requests, and %d of the next", won[false], won[true])
	if s := f.status().Trials; won[false] >= 100 || won[true] >= 100 || s.CheckedAnswers != 2000 || s.FailedChecks == 0 {
		t.Errorf("status: %v", s)
	}
	if plain := f.route(question(0)); plain.Provider != "broken" {
		t.Errorf("a request without tools went to %s, not to the cheapest", plain.Provider)
	}
}

// Fifty times as many answers are checked as graded, and that must not move the value off the grade.
func TestAPassIsNotLearnedAsAGoodAnswer(t *testing.T) {
	g := newGateway()
	g.grade = func(string) float64 { return 0.4 }
	f := startTrials(t, withTrials("share: 0.02", "{checks: true, webhook: 'http://grader.test'}"), g)
	request := &pb.RouteRequest{Path: chatPath, Body: chatBody("hello"), Allow: []string{"cheap"}}
	serve := func(emptyEvery int) {
		for i := range 800 {
			f.submit(f.route(request), request.Body, completion(map[bool]string{true: "", false: "hi"}[i%emptyEvery == 1]))
		}
	}
	serve(1)
	if s := f.status().Trials; math.Abs(f.value("cheap")-0.4) > 0.03 || s.CheckedAnswers != 800 || s.Completed != s.GradedAnswers {
		t.Errorf("always valid and graded 0.4, the value is %v: %v", f.value("cheap"), s)
	}
	serve(2)
	if value := f.value("cheap"); math.Abs(value-0.2) > 0.03 {
		t.Errorf("valid half of the time and then graded 0.4, the value is %v", value)
	}
}
