package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/routerd/routerd/internal/textfile"
	"github.com/routerd/routerd/pkg/router"
)

const maxPriceFileBytes = 32 << 20

// Prices names a file in the format of LiteLLM's model_prices_and_context_window.json.
type Prices struct {
	File string `yaml:"file" config:"path"`
	// Models maps a provider's id to its name in the file, where they differ.
	Models map[string]string `yaml:"models"`
}

// priceEntry is one model in a price file. Costs are in USD per single token.
type priceEntry struct {
	Input          *float64 `json:"input_cost_per_token"`
	Output         *float64 `json:"output_cost_per_token"`
	CachedInput    *float64 `json:"cache_read_input_token_cost"`
	MaxInputTokens *float64 `json:"max_input_tokens"`
	Tools          bool     `json:"supports_function_calling"`
	Vision         bool     `json:"supports_vision"`
	Audio          bool     `json:"supports_audio_input"`
	PDF            bool     `json:"supports_pdf_input"`
	Reasoning      bool     `json:"supports_reasoning"`
	ResponseSchema bool     `json:"supports_response_schema"`
}

// fillPrices gives each provider the keys that it lacks from its entry in the price file.
func (c *Config) fillPrices() error {
	if c.Prices == nil {
		return nil
	}
	entries, err := readPrices(c.Prices.File)
	if err != nil {
		return fmt.Errorf("prices.file: %w", err)
	}
	unused := maps.Clone(c.Prices.Models)
	for _, pool := range slices.Sorted(maps.Keys(c.Pools)) {
		for i := range c.Pools[pool].Providers {
			provider := &c.Pools[pool].Providers[i]
			delete(unused, provider.ID)
			if err := c.Prices.fill(provider, entries); err != nil {
				return fmt.Errorf("%s.providers[%d].%w", join("pools", pool), i, err)
			}
		}
	}
	if ids := slices.Sorted(maps.Keys(unused)); len(ids) > 0 {
		return fmt.Errorf("%s: no provider has this id", join("prices.models", ids[0]))
	}
	return nil
}

// readPrices leaves entries undecoded: the published file has some with text in numeric fields.
func readPrices(path string) (map[string]json.RawMessage, error) {
	if path == "" {
		return nil, errors.New("is required")
	}
	text, err := textfile.Read(path, maxPriceFileBytes)
	if err != nil {
		return nil, err
	}
	var entries map[string]json.RawMessage
	err = json.Unmarshal(text, &entries)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("%s is not valid JSON on line %d: %w", path, 1+bytes.Count(text[:syntax.Offset], []byte("\n")), err)
	} else if err != nil {
		return nil, fmt.Errorf("%s must be a JSON object keyed by model", path)
	}
	return entries, nil
}

func (p *Prices) fill(provider *router.ProviderConfig, entries map[string]json.RawMessage) error {
	price := &provider.Price
	name, mapped := p.Models[provider.ID]
	if !mapped {
		name = provider.ID
	}
	raw, listed := entries[name]
	if !listed {
		if !mapped && price.Input != nil && price.Output != nil {
			return nil // a model of the operator's own
		}
		return fmt.Errorf("id: %s has no model %q: name its entry in prices.models, or give its price here", p.File, name)
	}
	var entry priceEntry
	err := json.Unmarshal(raw, &entry)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return fmt.Errorf("id: in %s, the %s of %q cannot be a %s", p.File, wrong.Field, name, wrong.Value)
	} else if err != nil {
		return fmt.Errorf("id: in %s, the entry for %q must be an object", p.File, name)
	}

	// The list's cached price could exceed an input price that the operator has negotiated.
	if price.Input == nil {
		price.Input = perMillion(entry.Input)
		price.CachedInput = cmp.Or(price.CachedInput, perMillion(entry.CachedInput))
	}
	price.Output = cmp.Or(price.Output, perMillion(entry.Output))
	switch {
	case price.Input == nil:
		return fmt.Errorf("price.input: %s has no input_cost_per_token for %q", p.File, name)
	case price.Output == nil:
		return fmt.Errorf("price.output: %s has no output_cost_per_token for %q", p.File, name)
	}
	if provider.ContextWindow == nil && entry.MaxInputTokens != nil {
		provider.ContextWindow = new(int(min(*entry.MaxInputTokens, math.MaxInt32)))
	}
	if provider.Capabilities == nil {
		provider.Capabilities = entry.capabilities()
	}
	return nil
}

// perMillion rounds away the binary noise of the product, so 1.5e-07 gives exactly 0.15.
func perMillion(perToken *float64) *float64 {
	if perToken == nil {
		return nil
	}
	return new(math.Round(*perToken*1e15) / 1e9)
}

func (e priceEntry) capabilities() []string {
	has := map[string]bool{
		"tools": e.Tools, "vision": e.Vision, "audio": e.Audio, "pdf": e.PDF,
		"reasoning": e.Reasoning, "response_schema": e.ResponseSchema,
	}
	maps.DeleteFunc(has, func(_ string, supported bool) bool { return !supported })
	return slices.Sorted(maps.Keys(has))
}
