package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/auth"
	"github.com/routerd/routerd/internal/config"
)

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [FILE]",
		Short: "Check a configuration file, and show the providers that it gives",
		Long: "Check a configuration file, and show its providers with the price file applied.\n" +
			"Tokens and certificates that cannot be read here are noted, and do not fail the check.",
		Args: arguments(0, 1),
	}
	file := cmd.Flags().String("config", "", "the configuration `file`, if it is not the argument")
	try := cmd.Flags().Bool("try", false, "also make one short, paid call to each provider and the grader, through trials.url")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 && *file != "" {
			return errors.New("give the file as an argument or with --config, not both")
		} else if len(args) == 1 {
			*file = args[0]
		}
		c, err := loadConfig(cmd, *file)
		if err != nil {
			return err
		}
		_, tokenErr := auth.Load(c.Auth)
		_, tlsErr := c.TLS.Load()
		for _, err := range []error{tokenErr, tlsErr} {
			if err != nil {
				cmd.PrintErrln("note: serve would not start here:", printable(err.Error()))
			}
		}
		providers := checkedProviders(c)
		if *asJSON {
			err = printJSON(cmd.OutOrStdout(), map[string]any{"providers": providers})
		} else {
			cmd.PrintErrln(printable(cmp.Or(*file, "the built-in example")), "is valid")
			err = printCheckedProviders(cmd.OutOrStdout(), providers)
		}
		if err != nil || !*try {
			return err
		}
		return tryTrials(cmd, c)
	}
	return cmd
}

// loadConfig reads a configuration, and prints its warnings.
func loadConfig(cmd *cobra.Command, path string) (config.Config, error) {
	c, err := config.Load(path)
	for _, warning := range c.Warnings {
		cmd.PrintErrln("WARNING:", printable(warning))
	}
	return c, err
}

type checkedProvider struct {
	Pool            string             `json:"pool"`
	ID              string             `json:"id"`
	Price           map[string]float64 `json:"price"`
	PriceTiers      int                `json:"price_tiers"`
	ContextWindow   *int               `json:"context_window"`
	MaxInputTokens  *int               `json:"max_input_tokens"`
	MaxOutputTokens *int               `json:"max_output_tokens"`
	Capabilities    []string           `json:"capabilities"`
	Bidder          bool               `json:"bidder"`
	Ignored         []string           `json:"ignored_price_fields,omitempty"`
}

func checkedProviders(c config.Config) []checkedProvider {
	var providers []checkedProvider
	for _, pool := range slices.Sorted(maps.Keys(c.Pools)) {
		for _, p := range c.Pools[pool].Providers {
			write := cmp.Or(p.Price.CacheWrite, p.Price.Input)
			checked := checkedProvider{
				Pool: pool, ID: p.ID, Capabilities: append([]string{}, p.Capabilities...), Bidder: p.Bidding != nil,
				ContextWindow: p.ContextWindow, MaxInputTokens: p.MaxInputTokens, MaxOutputTokens: p.MaxOutputTokens,
				Price: map[string]float64{
					"input": *p.Price.Input, "output": *p.Price.Output, "cached_input": *cmp.Or(p.Price.CachedInput, p.Price.Input),
					"cache_write": *write, "cache_write_1h": *cmp.Or(p.Price.CacheWrite1h, write),
				},
			}
			if p.Price.Tiers != nil {
				checked.PriceTiers = len(*p.Price.Tiers)
			}
			if c.Prices != nil {
				checked.Ignored = c.Prices.Ignored[[2]string{pool, p.ID}]
			}
			providers = append(providers, checked)
		}
	}
	return providers
}

func printCheckedProviders(w io.Writer, providers []checkedProvider) error {
	t := newTable(w, "POOL", "PROVIDER", "$/M IN", "$/M CACHED", "$/M WRITE", "$/M OUT", "TIERS", "PRICING", "TOKEN LIMITS", "CAPABILITIES")
	for _, p := range providers {
		pricing := "posted"
		if p.Bidder {
			pricing = "bids"
		}
		t.row(p.Pool, p.ID, p.Price["input"], p.Price["cached_input"], p.Price["cache_write"], p.Price["output"],
			p.PriceTiers, pricing, p.limits(), strings.Join(p.Capabilities, ", "))
	}
	for _, p := range providers {
		if len(p.Ignored) > 0 {
			t.row(fmt.Sprintf("Ignored in the price file for %s: %s", p.ID, strings.Join(p.Ignored, ", ")))
		}
	}
	return t.flush()
}

func (p checkedProvider) limits() string {
	var limits []string
	for i, limit := range []*int{p.MaxInputTokens, p.MaxOutputTokens, p.ContextWindow} {
		if limit != nil {
			limits = append(limits, fmt.Sprint(*limit, " ", []string{"in", "out", "in all"}[i]))
		}
	}
	return cmp.Or(strings.Join(limits, ", "), "no limit")
}
