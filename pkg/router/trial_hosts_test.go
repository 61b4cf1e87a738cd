package router_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

// hostsOfTwoModels has three hosts of each, and a is the cheapest.
const hostsOfTwoModels = `
pools:
  default:
    seed: 1
    trials: {url: 'http://gateway.test', share: 0.5, usd_per_day: 1000}
    grader: {webhook: 'http://grader.test'}
    providers:
      - {id: llama-a, model: llama, price: {input: 1, output: 1}}
      - {id: llama-b, model: llama, price: {input: 1.1, output: 1.1}}
      - {id: llama-c, model: llama, price: {input: 1.2, output: 1.2}}
      - {id: qwen-a, model: qwen, price: {input: 1, output: 1}}
      - {id: qwen-b, model: qwen, price: {input: 1.1, output: 1.1}}
      - {id: qwen-c, model: qwen, price: {input: 1.2, output: 1.2}}
`

// startHosts grades llama at 0.8 and qwen at 0.5, with noise, and takes the damage off llama's cheapest host.
func startHosts(t *testing.T, damage float64) (*fixture, *gateway) {
	g := newGateway()
	g.grade = func(provider string) float64 {
		mean := map[string]float64{"llama": 0.8, "qwen": 0.5}[strings.Split(provider, "-")[0]]
		if provider == "llama-a" {
			mean -= damage
		}
		draw := rand.New(rand.NewPCG(uint64(g.called("")), uint64(provider[0])<<8+uint64(provider[len(provider)-1])))
		return max(0, min(1, mean+0.2*draw.NormFloat64()))
	}
	return startTrials(t, hostsOfTwoModels, g), g
}

// wins serves so many requests, and counts them by provider.
func (f *fixture) wins(requests int) map[string]int {
	won := map[string]int{}
	for i := range requests {
		won[f.serve(question(i)).Provider]++
	}
	return won
}

func TestTrialsSpendLittleOnEqualHosts(t *testing.T) {
	f, g := startHosts(t, 0)
	won := f.wins(400)
	trials, siblings := g.called(""), g.called("llama-b")+g.called("llama-c")
	t.Logf("%d trials made the calls %v, and the traffic was %v", trials, g.calls, won)
	if siblings > trials/4 || won["llama-a"] < 380 {
		t.Error("want a second host of the leader in a quarter of the trials at most, and the cheapest to serve")
	}
}

func TestTrialsFindAHostWithADamagedCopy(t *testing.T) {
	f, _ := startHosts(t, 0.2)
	f.wins(240)
	if won := f.wins(100); won["llama-b"]+won["llama-c"] < 95 {
		t.Errorf("after 120 trials, the traffic is %v", won)
	}
}

func TestANewHostStartsWithWhatTrialsTaught(t *testing.T) {
	f, _ := startHosts(t, 0)
	f.wins(120)
	if err := f.Reload(parse(t, hostsOfTwoModels+`
      - {id: llama-new, model: llama, price: {input: 0.9, output: 0.9}}
      - {id: qwen-new, model: qwen, price: {input: 0.9, output: 0.9}}`)); err != nil {
		t.Fatal(err)
	}
	for _, model := range []string{"llama", "qwen"} {
		if known, added := f.value(model+"-a"), f.value(model+"-new"); math.Abs(known-added) > 0.01 {
			t.Errorf("%s is worth %v at a known host, and %v at a new one", model, known, added)
		}
	}
	if d := f.route(question(0)); d.Provider != "llama-new" || math.Abs(d.ExpectedCostUsd-50*0.9e-6) > 1e-5 {
		t.Errorf("got %v, want the new host of llama, at the cost of its 50 tokens", d)
	}
}
