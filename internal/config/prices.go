package config

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/routerd/routerd/internal/prices"
	"github.com/routerd/routerd/pkg/router"
)

// Prices names a file in the format of LiteLLM's model_prices_and_context_window.json.
type Prices struct {
	File string `yaml:"file" config:"path"`
	// Models maps a provider's id to its name in the file, where they differ.
	Models map[string]string `yaml:"models"`

	// Ignored holds, by pool and provider, the cost fields of its entry that routerd does not apply.
	Ignored map[[2]string][]string `yaml:"-"`
}

// fillPrices gives each provider the keys that it lacks from its entry in the price file.
func (c *Config) fillPrices() error {
	if c.Prices == nil {
		return nil
	}
	if c.Prices.File == "" {
		return errors.New("prices.file: is required")
	}
	file, err := prices.Open(c.Prices.File)
	if err != nil {
		return fmt.Errorf("prices.file: %w", err)
	}
	unused := maps.Clone(c.Prices.Models)
	c.Prices.Ignored = map[[2]string][]string{}
	for _, pool := range slices.Sorted(maps.Keys(c.Pools)) {
		for i := range c.Pools[pool].Providers {
			provider, path := &c.Pools[pool].Providers[i], fmt.Sprintf("%s.providers[%d]", join("pools", pool), i)
			delete(unused, provider.ID)
			model, err := c.lookUp(file, path, "id", provider.Price, provider.ID, provider.SendAs)
			if err != nil {
				return err
			}
			model.Fill(provider)
			c.Prices.Ignored[[2]string{pool, provider.ID}] = model.Ignored
		}
		if grader := c.Pools[pool].Grader; grader != nil && grader.Judge != nil {
			judge := grader.Judge
			delete(unused, judge.Model)
			model, err := c.lookUp(file, join("pools", pool)+".grader.judge", "model", judge.Price, judge.Model)
			if err != nil {
				return err
			}
			judge.Price = model.Complete(judge.Price)
		}
	}
	if ids := slices.Sorted(maps.Keys(unused)); len(ids) > 0 {
		return fmt.Errorf("%s: no provider has this id", join("prices.models", ids[0]))
	}
	return nil
}

// lookUp returns the entry for the first of the names that the file has. path and key say where
// that name stands. A model of the operator's own, with both prices, gets an empty entry.
func (c *Config) lookUp(file prices.File, path, key string, own router.PriceConfig, names ...string) (prices.Model, error) {
	mapped, isMapped := c.Prices.Models[names[0]]
	if isMapped {
		names = []string{mapped}
	}
	name, listed := "", false
	for i := 0; i < len(names) && !listed; i++ {
		name, listed = file.Find(names[i])
	}
	if !listed && !isMapped && own.Input != nil && own.Output != nil {
		return prices.Model{}, nil
	} else if !listed {
		return prices.Model{}, fmt.Errorf("%s.%s: %s has no model %q: name its entry in prices.models, or give its price here", path, key, c.Prices.File, names[0])
	}
	entry, err := file.Entry(name)
	var model prices.Model
	if err == nil {
		model, err = entry.Model()
	}
	switch price := model.Complete(own); {
	case err != nil:
		return model, fmt.Errorf("%s.%s: in %s, the entry for %q: %w", path, key, c.Prices.File, name, err)
	case price.Input == nil:
		return model, fmt.Errorf("%s.price.input: %s has no input_cost_per_token for %q", path, c.Prices.File, name)
	case price.Output == nil:
		return model, fmt.Errorf("%s.price.output: %s has no output_cost_per_token for %q", path, c.Prices.File, name)
	case model.Free() && own.Input == nil && own.Output == nil:
		c.Warnings = append(c.Warnings, fmt.Sprintf(
			"%s.price: the price file lists %q at 0, so it will look free and win most traffic: give its real price here, even if that is 0", path, name))
	case own.Input == nil && *price.Input > mostLikelyPrice:
		c.Warnings = append(c.Warnings, fmt.Sprintf(
			"%s.price: the price file gives %q $%v per million input tokens: its costs must be per single token", path, name, *price.Input))
	}
	return model, nil
}

// PriceWarnings returns the warnings about one pool's prices, which put its ledger in doubt.
func (c Config) PriceWarnings(pool string) []string {
	return slices.DeleteFunc(slices.Clone(c.Warnings), func(warning string) bool {
		key, inPool := strings.CutPrefix(warning, join("pools", pool))
		return !inPool || !priceKey.MatchString(key)
	})
}

var priceKey = regexp.MustCompile(`^\.(providers\[\d+]|grader\.judge)\.price[.:]`)

// mostLikelyPrice, per million input tokens, is several times the dearest model's.
const mostLikelyPrice = 1000
