package replay

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/pkg/router"
)

func TestRowsArePricedAsTheLedgerPricesThem(t *testing.T) {
	pool := router.PoolConfig{Providers: []router.ProviderConfig{{ID: "p", Price: router.PriceConfig{
		Input: new(3.0), Output: new(15.0), CachedInput: new(0.3),
		OtherPrices: router.OtherPrices{CacheWrite: new(3.75), CacheWrite1h: new(6.0)},
		Tiers:       &[]router.PriceTier{{AboveTokens: 200_000, Input: new(6.0)}},
	}}}}
	for counts, want := range map[string]float64{
		`"prompt_tokens": 300000, "completion_tokens": 1000`:                                     1.815,
		`"input_tokens": 100000, "output_tokens": 0, "cache_write_tokens": 100000`:               0.375,
		`"usage": {"input_tokens": 0, "cache_creation": {"ephemeral_1h_input_tokens": 100000}}`:  0.6,
		`"usage": {"prompt_tokens": 100000, "prompt_tokens_details": {"cached_tokens": 100000}}`: 0.03,
	} {
		path := filepath.Join(t.TempDir(), "rows.jsonl")
		if err := os.WriteFile(path, []byte(`{"prompt": "a", "model": "p", "reward": 1, `+counts+"}"), 0o600); err != nil {
			t.Fatal(err)
		}
		set, err := dataset.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		plan := NewPlan(set.Rows, router.Config{Pools: map[string]router.PoolConfig{"default": pool}}, "default")
		plan.Seeds = 1
		report := mustRun(t, plan)
		near(t, "the router's cost for "+counts, report.Router.CostUSD.Mean, want)
		near(t, "the provider's cost for "+counts, report.Singles[0].CostUSD.Mean, want)
	}
}
