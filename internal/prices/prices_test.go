package prices

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/routerd/routerd/pkg/router"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const sample = `{
  "long": {"litellm_provider": "anthropic", "aliases": ["lengthy", "ranged"],
    "input_cost_per_token": 3e-6, "output_cost_per_token": 1.5e-5, "cache_read_input_token_cost": 3e-7,
    "cache_creation_input_token_cost": 3.75e-6, "cache_creation_input_token_cost_above_1hr": 6e-6,
    "input_cost_per_token_above_200k_tokens": 6e-6, "output_cost_per_token_above_200k_tokens": 2.25e-5,
    "cache_creation_input_token_cost_above_1hr_above_200k_tokens": 1.2e-5,
    "input_cost_per_token_priority": 4e-6, "input_cost_per_token_above_200k_tokens_priority": 8e-6,
    "input_cost_per_token_batches": 1.5e-6, "output_cost_per_reasoning_token": 1.5e-5,
    "provider_specific_entry": {"us": 1.1, "fast": 2}, "regional_processing_uplift_multiplier_eu": 1.2,
    "search_context_cost_per_query": {"search_context_size_medium": 0.01, "search_context_size_high": 0.02, "search_context_size_low": 0.01},
    "input_cost_per_second": 0.1, "output_cost_per_image": 0, "input_cost_per_token_overnight": 1e-6,
    "max_input_tokens": 272000, "max_output_tokens": 128000.0, "supports_vision": true},
  "latest": {"alias_of": "newer"},
  "newer": {"alias_of": "long", "output_cost_per_token": 1e-5},
  "ranged": {"tiered_pricing": [
    {"range": [32000.0, 128000.0], "input_cost_per_token": 2e-6, "output_cost_per_token": 8e-6},
    {"range": [0, 32000.0], "input_cost_per_token": 1e-6, "output_cost_per_token": 4e-6, "cache_read_input_token_cost": 1e-7}]},
  "nightly": {"input_cost_per_token": 2e-6, "output_cost_per_token": 2e-6,
    "off_peak_pricing": {"input_cost_per_token": 1e-6, "windows": [{"hours_utc": ["22:00-02:00"], "weekdays": [4]}]}},
  "grounded": {"litellm_provider": "gemini", "input_cost_per_token": 0, "output_cost_per_token": 0, "input_cost_per_request": 0.005,
    "search_context_cost_per_query": {"search_context_size_medium": 0.035}},
  "loop": {"alias_of": "loop"},
  "orphan": {"alias_of": "gone"},
  "wrong": {"tiered_pricing": [{"range": [0, 1], "input_cost_per_token": "n/a"}]}
}`

func open(t *testing.T, text string) (File, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "prices.json")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Open(path)
}

func model(t *testing.T, text, name string) (Model, error) {
	t.Helper()
	file, err := open(t, text)
	if err != nil {
		return Model{}, err
	}
	entry, err := file.Entry(name)
	if err != nil {
		return Model{}, err
	}
	return entry.Model()
}

func TestEachCallHasThePriceThatApplies(t *testing.T) {
	type usage = routerdv1.Usage
	thursday := func(hour int) time.Time { return time.Date(2026, 1, 1, hour, 0, 0, 0, time.UTC) }
	for name, c := range map[string]struct {
		model string
		own   router.PriceConfig
		usage *usage
		at    time.Time
		want  float64
	}{
		"a write":             {model: "long", usage: &usage{InputTokens: 1e5, CacheWriteTokens: 1e5}, want: 0.375},
		"a write for an hour": {model: "long", usage: &usage{InputTokens: 1e5, CacheWriteTokens: 1e5, CacheWrite_1HTokens: 1e5}, want: 0.6},
		"at the threshold":    {model: "long", usage: &usage{InputTokens: 2e5}, want: 0.6},
		"a long prompt":       {model: "long", usage: &usage{InputTokens: 3e5, OutputTokens: 1000, ReasoningTokens: 500}, want: 1.8225},
		"a long write":        {model: "long", usage: &usage{InputTokens: 3e5, CacheWriteTokens: 3e5, CacheWrite_1HTokens: 3e5}, want: 3.6},
		"priority":            {model: "long", usage: &usage{InputTokens: 1e5, ServiceTier: "priority"}, want: 0.4},
		"long with priority":  {model: "long", usage: &usage{InputTokens: 3e5, ServiceTier: "priority"}, want: 2.4},
		"a batch":             {model: "long", usage: &usage{InputTokens: 1e5, ServiceTier: "batch"}, want: 0.15},
		"fast in a region":    {model: "long", usage: &usage{InputTokens: 1e5, Speed: "fast", Region: "us"}, want: 0.66},
		"always in a region":  {model: "long", own: router.PriceConfig{Region: "eu"}, usage: &usage{InputTokens: 1e5}, want: 0.36},
		"searches":            {model: "long", usage: &usage{WebSearches: 3}, want: 0.03},
		"a grounded prompt":   {model: "grounded", usage: &usage{WebSearches: 3}, want: 0.04},
		"a chain of aliases":  {model: "latest", usage: &usage{InputTokens: 1e5, OutputTokens: 1e4}, want: 0.4},
		"a listed alias":      {model: "lengthy", usage: &usage{InputTokens: 1e5}, want: 0.3},
		"the first range":     {model: "ranged", usage: &usage{InputTokens: 32000, CachedInputTokens: 10000}, want: 0.023},
		"past the last range": {model: "ranged", usage: &usage{InputTokens: 2e5, CachedInputTokens: 1e5, OutputTokens: 1000}, want: 0.408},
		"peak":                {model: "nightly", usage: &usage{InputTokens: 1e6}, at: thursday(12), want: 2},
		"off peak":            {model: "nightly", usage: &usage{InputTokens: 1e6}, at: thursday(23), want: 1},
		"another night":       {model: "nightly", usage: &usage{InputTokens: 1e6}, at: thursday(47), want: 2},
		"a discount":          {model: "long", own: router.PriceConfig{Input: new(1.5)}, usage: &usage{InputTokens: 3e5, OutputTokens: 1000}, want: 0.9225},
		"the list restated":   {model: "long", own: router.PriceConfig{Input: new(3.0)}, usage: &usage{InputTokens: 1e5, CachedInputTokens: 1e5}, want: 0.03},
		"no tiers":            {model: "long", own: router.PriceConfig{Tiers: &[]router.PriceTier{}}, usage: &usage{InputTokens: 3e5}, want: 0.9},
	} {
		m, err := model(t, sample, c.model)
		if err != nil {
			t.Fatal(name, err)
		}
		if got, err := m.Complete(c.own).CostUSD(c.usage, c.at); err != nil || math.Abs(got-c.want) > 1e-9 {
			t.Errorf("%s: got $%v, %v, want $%v", name, got, err, c.want)
		}
	}
}

func TestWhatIsNotAppliedIsNamed(t *testing.T) {
	m, _ := model(t, sample, "long")
	want := []string{"input_cost_per_second", "input_cost_per_token_overnight", "search_context_cost_per_query.search_context_size_high"}
	if !slices.Equal(m.Ignored, want) {
		t.Errorf("got %q, want %q", m.Ignored, want)
	}
}

func TestLimitsAreApart(t *testing.T) {
	m, _ := model(t, sample, "latest")
	var p router.ProviderConfig
	if m.Fill(&p); p.ContextWindow != nil || *p.MaxInputTokens != 272000 || *p.MaxOutputTokens != 128000 || !slices.Equal(p.Capabilities, []string{"vision"}) {
		t.Errorf("got %+v", p)
	}
}

func TestBadEntriesNameTheirCause(t *testing.T) {
	for name, want := range map[string]string{"loop": "form a loop", "orphan": `no model "gone"`, "wrong": "tiered_pricing.input_cost_per_token: must be a number"} {
		if _, err := model(t, sample, name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
}

func TestAnotherHostsEntryIsNoMatch(t *testing.T) {
	file, _ := open(t, sample)
	for name, want := range map[string]bool{"long": true, "anthropic/long": true, "azure/long": false, "anthropic/short": false, "": false} {
		if _, found := file.Find(name); found != want {
			t.Errorf("%q: found is %v", name, found)
		}
	}
}

func TestEveryFormReadsAlike(t *testing.T) {
	const clean = "{\n\"m\": {\"input_cost_per_token\": 1.5e-07, \"max_input_tokens\": 128000, \"supports_vision\": true}\n}"
	for name, text := range map[string]string{
		"clean":           clean,
		"Windows":         "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"fenced":          "```json\n" + clean + "\n```\n",
		"a comment":       "// ours\n" + clean,
		"trailing comma":  strings.Replace(clean, "true}", "true,},", 1),
		"numbers as text": strings.NewReplacer("1.5e-07", `"0.00000015"`, "128000", `"128k"`, "true", `"True"`).Replace(clean),
	} {
		if m, err := model(t, text, "m"); err != nil || *m.Price.Input != 0.15 || *m.MaxInputTokens != 128000 || len(m.Capabilities) != 1 {
			t.Errorf("%s: %+v, %v", name, m, err)
		}
	}
}
