package setup

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/routerd/routerd/internal/config"
	"github.com/routerd/routerd/internal/prices"
	"github.com/routerd/routerd/pkg/router"
)

const priceFile = `{
  "big": {"litellm_provider": "openai", "mode": "chat", "input_cost_per_token": 3e-6, "output_cost_per_token": 1.5e-5,
    "input_cost_per_token_above_200k_tokens": 6e-6, "max_input_tokens": 272000, "max_output_tokens": 64000,
    "supports_function_calling": true, "supports_vision": true, "input_cost_per_second": 1},
  "azure/big": {"litellm_provider": "azure", "input_cost_per_token": 4e-6, "output_cost_per_token": 1.6e-5,
    "max_input_tokens": 128000, "supports_function_calling": true},
  "groq/llama-70b-versatile": {"input_cost_per_token": 6e-7, "output_cost_per_token": 8e-7},
  "nebius/meta/Llama-70B-Instruct": {"input_cost_per_token": 1e-7, "output_cost_per_token": 4e-7},
  "gemini/preview": {"input_cost_per_token": 0, "output_cost_per_token": 0},
  "vectors": {"litellm_provider": "openai", "mode": "embedding", "input_cost_per_token": 1e-8, "output_cost_per_token": 0}
}`

const gatewayFile = `include: [more.yaml]
model_list:
  - model_name: large
    litellm_params: {model: openai/big, api_key: SECRET-1, rpm: 100}
  - model_name: large
    litellm_params: {model: azure/ours, api_base: "https://SECRET-2.example", rpm: 50}
    model_info: {base_model: azure/big}
  - model_name: llama
    litellm_params: {model: groq/llama-70b-versatile, tpm: 300000, extra_headers: {authorization: SECRET-3}}
    model_info: {id: at-groq}
  - model_name: llama
    litellm_params: {model: nebius/meta/Llama-70B-Instruct}
    model_info: {id: 2}
  - model_name: "own: {1}, #2"
    litellm_params: {model: hosted_vllm/tuned, input_cost_per_token: 1e-7, output_cost_per_token: 0.0000002}
    model_info: {supports_function_calling: true, max_input_tokens: 8192}
  - {model_name: thinker, litellm_params: {model: big, reasoning_effort: high}}
  - {model_name: unknown, litellm_params: {model: azure/unknown}}
  - {model_name: preview, litellm_params: {model: gemini/preview}}
  - {model_name: "*", litellm_params: {model: "openai/*"}}
general_settings: {master_key: os.environ/PROXY_KEY}
`

func folder(t *testing.T, gateway string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"prices.json": priceFile, "config.yaml": gateway, "more.yaml": "model_list: [{model_name: embed, litellm_params: {model: vectors}}]",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func configure(t *testing.T, gateway string, o Options) (Result, error) {
	t.Helper()
	dir := folder(t, gateway)
	g, err := Read(filepath.Join(dir, "config.yaml"))
	if err != nil {
		return Result{}, err
	}
	file, err := prices.Open(filepath.Join(dir, "prices.json"))
	if err != nil {
		t.Fatal(err)
	}
	o.URL, o.GRPC, o.TrialShare = "http://127.0.0.1:4000", config.DefaultGRPC, 0.02
	return Configure(g, file, o)
}

func load(t *testing.T, text string) router.PoolConfig {
	t.Helper()
	c, err := config.Load(filepath.Join(folder(t, text), "config.yaml"))
	// The judge is one of the gateway's models, so that one warning is due.
	if err != nil || slices.ContainsFunc(c.Warnings, func(w string) bool { return !strings.Contains(w, "also a contestant") }) {
		t.Fatalf("%v, %q in\n%s", err, c.Warnings, text)
	}
	return c.Pools["default"]
}

func TestAGatewaysModelsBecomeAPoolInShadowMode(t *testing.T) {
	r, err := configure(t, gatewayFile, Options{})
	if err != nil {
		t.Fatal(err)
	}
	pool := load(t, r.Text)
	price := func(in, out float64) router.PriceConfig { return router.PriceConfig{Input: &in, Output: &out} }
	tiered := price(3, 15)
	tiered.Tiers = &[]router.PriceTier{{AboveTokens: 200_000, Input: new(6.0)}}
	want := []router.ProviderConfig{
		{
			ID: "large", Price: price(4, 16), MaxInputTokens: new(128000), MaxOutputTokens: new(64000),
			RequestsPerMinute: new(150), Capabilities: []string{"tools"},
		},
		{ID: "at-groq", Model: "llama-70b", Price: price(0.6, 0.8), TokensPerMinute: new(300000)},
		{ID: "2", Model: "llama-70b", Price: price(0.1, 0.4)},
		{ID: "own: {1}, #2", Price: price(0.1, 0.2), MaxInputTokens: new(8192), Capabilities: []string{"tools"}},
		{ID: "thinker", Price: tiered, MaxInputTokens: new(272000), MaxOutputTokens: new(64000), Capabilities: []string{"tools", "vision"}},
	}
	if !reflect.DeepEqual(pool.Providers, want) || pool.Baseline.Provider != "large" || pool.KeepQuality.Of != "large" || pool.Trials != nil {
		t.Errorf("got\n%s", r.Text)
	}
	leftOut := []string{
		"unknown: it has no known price", "preview: it has no known price: the price file lists it at 0",
		"*: it is a wildcard; add the models that you use by name", "embed: its mode is embedding",
	}
	if !slices.Equal(r.LeftOut, leftOut) {
		t.Errorf("left out %q", r.LeftOut)
	}
	if strings.Contains(r.Text, "SECRET") || !strings.Contains(r.Text, "Ignored in its price: input_cost_per_second") {
		t.Errorf("got\n%s", r.Text)
	}
}

func TestTrialsTurnOnByFlagOrByUncommenting(t *testing.T) {
	t.Setenv("PROXY_KEY", "a key")
	off, _ := configure(t, gatewayFile, Options{Baseline: "llama", Judge: "thinker"})
	on, _ := configure(t, gatewayFile, Options{Baseline: "llama", Judge: "thinker", Trials: true})
	uncommented := regexp.MustCompile(`(?m)^    # (trials:|grader:|  )`).ReplaceAllString(off.Text, "    $1")
	pool := load(t, on.Text)
	if !reflect.DeepEqual(pool, load(t, uncommented)) || pool.Trials.APIKeyEnv != "PROXY_KEY" || pool.Grader.Judge.Model != "thinker" ||
		pool.Baseline.Provider != "at-groq" || on.Baseline != "llama" {
		t.Errorf("got\n%s\nand\n%s", on.Text, uncommented)
	}
}

func TestAListOfNamesWillDo(t *testing.T) {
	for _, list := range []string{"# ours\r\nopenai/big\r\nazure/big\r\n", "openai/big, azure/big, azure/big", "- openai/big\n- azure/big"} {
		r, err := configure(t, list, Options{})
		if err != nil || !slices.Equal(r.Providers, []string{"openai/big", "azure/big"}) || load(t, r.Text).Providers[1].Model != "big" {
			t.Errorf("%q: %+v, %v", list, r, err)
		}
	}
}

func TestFaultsNameTheirCauseAndNoSecret(t *testing.T) {
	for _, c := range []struct{ gateway, baseline, want string }{
		{"general_settings: {master_key: SECRET}", "", "has no model_list"},
		{"model_list: [{model_name: a, litellm_params: SECRET}]", "", "line 1"},
		{"include: [absent.yaml]", "", "absent.yaml"},
		{"gpt-typo", "", "gpt-typo: it has no known price"},
		{"big", "small", "--baseline: must be one of big"},
	} {
		_, err := configure(t, c.gateway, Options{Baseline: c.baseline})
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%q: got %v, want %q", c.gateway, err, c.want)
		}
	}
}

func TestTheAdditionKeepsTheGatewaysSettings(t *testing.T) {
	const models = "model_list: [{model_name: a}]\n"
	read := func(text string) (where, lines string) {
		g, err := Read(filepath.Join(folder(t, text), "config.yaml"))
		if err != nil {
			t.Fatal(err)
		}
		return g.Addition("a", config.DefaultGRPC)
	}
	if where, _ := read(models); !strings.Contains(where, "to the end") {
		t.Error(where)
	}
	if where, lines := read(models + "litellm_settings: {callbacks: otel}"); !strings.HasPrefix(where, "Merge") || !strings.Contains(lines, "[otel, "+callback+"]") {
		t.Error(where, lines)
	}
	before := models + "litellm_settings:\n    drop_params: true\n"
	_, lines := read(before)
	var after struct {
		Settings map[string]any `yaml:"litellm_settings"`
	}
	err := yaml.Unmarshal([]byte(strings.Replace(before, "litellm_settings:\n", lines, 1)), &after)
	if want := map[string]any{"drop_params": true, "callbacks": []any{callback}}; err != nil || !reflect.DeepEqual(after.Settings, want) {
		t.Errorf("got %v, %v", after, err)
	}
}

func TestInstalledPricesAreFoundBesideTheCommand(t *testing.T) {
	root := t.TempDir()
	want := filepath.Join(root, "lib", "python3.12", "site-packages", "litellm", bundledPrices)
	for _, path := range []string{want, filepath.Join(root, "bin", "litellm")} {
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, nil, 0o700)); err != nil { //nolint:gosec // a command
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", filepath.Join(root, "bin"))
	if got := InstalledPrices(t.Context()); !strings.HasSuffix(got, strings.TrimPrefix(want, filepath.Dir(root))) {
		t.Errorf("got %q, want %q", got, want)
	}
}
