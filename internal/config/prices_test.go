package config

import (
	"reflect"
	"strings"
	"testing"

	"github.com/routerd/routerd/pkg/router"
)

const priceFile = `{
  "sample_spec": {"input_cost_per_token": 0, "max_input_tokens": "a description"},
  "vendor/mini": {"input_cost_per_token": 1.5e-07, "output_cost_per_token": 6e-07, "cache_read_input_token_cost": 7.5e-08,
    "max_input_tokens": 128000, "max_tokens": 4096, "supports_vision": true, "supports_function_calling": true},
  "free": {"input_cost_per_token": 0, "output_cost_per_token": 0},
  "local": {"input_cost_per_token": 0, "output_cost_per_token": 0, "litellm_provider": "ollama"},
  "per-million": {"input_cost_per_token": 0.15, "output_cost_per_token": 0.6},
  "half": {"input_cost_per_token": 1e-06}
}`

func withPrices(t *testing.T, prices, providers string) string {
	return write(t, "routerd.yaml", "prices: "+prices+"\npools: {default: {providers: ["+providers+"]}}", "prices.json", priceFile)
}

func TestPriceFileFillsWhatIsNotGiven(t *testing.T) {
	c := mustLoad(t, withPrices(t, "{file: prices.json, models: {mini: vendor/mini}}", `
  {id: mini},
  {id: vendor/mini, price: {input: 0.05}, context_window: 1000, capabilities: []},
  {id: free},
  {id: own, price: {input: 1, output: 2}}`))
	want := []router.ProviderConfig{
		{
			ID: "mini", Price: router.PriceConfig{Input: new(0.15), Output: new(0.6), CachedInput: new(0.075)},
			MaxInputTokens: new(128000), Capabilities: []string{"tools", "vision"},
		},
		{ID: "vendor/mini", Price: router.PriceConfig{Input: new(0.05), Output: new(0.6)}, ContextWindow: new(1000), Capabilities: []string{}},
		{ID: "free", Price: router.PriceConfig{Input: new(0.0), Output: new(0.0)}},
		{ID: "own", Price: router.PriceConfig{Input: new(1.0), Output: new(2.0)}},
	}
	for i, got := range c.Pools["default"].Providers {
		if !reflect.DeepEqual(got, want[i]) {
			t.Errorf("got %+v, want %+v", got, want[i])
		}
	}
}

func TestPriceFileNeverGivesADefault(t *testing.T) {
	for _, c := range []struct{ prices, provider, want string }{
		{"{file: prices.json}", "{id: mini}", `has no model "mini"`},
		{"{file: prices.json}", "{id: half}", `has no output_cost_per_token for "half"`},
		{"{file: prices.json}", "{id: sample_spec}", `the entry for "sample_spec": max_input_tokens: must be a whole number`},
		{"{file: prices.json, models: {a: typo}}", "{id: a, price: {input: 1, output: 1}}", `has no model "typo"`},
		{"{file: prices.json, models: {b: free}}", "{id: free}", "line 1: prices.models.b: no provider has this id"},
		{"{file: absent.json}", "{id: free}", "line 1: prices.file: "},
		{"{file: routerd.yaml}", "{id: free}", "not valid JSON on line 1"},
		{"{}", "{id: free}", "prices.file: is required"},
	} {
		if _, err := Load(withPrices(t, c.prices, c.provider)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %s: got %v, want %q", c.provider, c.prices, err, c.want)
		}
	}
}

func TestUnlikelyListPricesAreWarnedOf(t *testing.T) {
	for provider, want := range map[string]string{
		"{id: free}":                               `pools.default.providers[0].price: the price file lists "free" at 0`,
		"{id: per-million}":                        "its costs must be per single token",
		"{id: local}":                              "",
		"{id: a, send_as: vendor/mini}":            "",
		"{id: free, price: {input: 0, output: 0}}": "",
	} {
		got := strings.Join(mustLoad(t, withPrices(t, "{file: prices.json}", provider)).Warnings, "\n")
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: got %q, want %q", provider, got, want)
		}
	}
}

func TestTheJudgeIsPricedFromTheFile(t *testing.T) {
	c := mustLoad(t, write(t, "routerd.yaml", `prices: {file: prices.json, models: {judge: vendor/mini}}
pools: {default: {providers: [{id: local}], trials: {url: "http://127.0.0.1:1"}, grader: {judge: {model: judge}}}}`, "prices.json", priceFile))
	if got := *c.Pools["default"].Grader.Judge.Price.Output; got != 0.6 {
		t.Errorf("got %v", got)
	}
}
