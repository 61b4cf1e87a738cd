package pool

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/routerd/routerd/internal/parse"
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

const maxProviders = 256

// ProviderConfig is one model at one price.
type ProviderConfig struct {
	ID              string         `yaml:"id"`
	Model           string         `yaml:"model"`   // providers with one model learn its quality together; the id
	SendAs          string         `yaml:"send_as"` // the name written into a request; the id
	Price           money.Config   `yaml:"price"`
	ContextWindow   *int           `yaml:"context_window"`    // tokens in and out; no limit
	MaxInputTokens  *int           `yaml:"max_input_tokens"`  // no limit
	MaxOutputTokens *int           `yaml:"max_output_tokens"` // no limit
	Capabilities    []string       `yaml:"capabilities"`
	Quality         *float64       `yaml:"quality"` // a guess at its mean reward, which rewards soon overrule
	Bidding         *BiddingConfig `yaml:"bidding"`

	RequestsPerMinute *int `yaml:"requests_per_minute"` // no limit
	TokensPerMinute   *int `yaml:"tokens_per_minute"`   // in and out; no limit
}

// Provider is a ProviderConfig that has been checked.
type Provider struct {
	*record.Listing
	// In tokens; 0 is no limit.
	ContextWindow, MaxInputTokens, MaxOutputTokens int

	Capabilities []string
	Quality      *float64
	Prior        *mech.Prior // nil for a posted price

	bidding bidding
}

// Has reports whether the provider lists a capability, in any case.
func (p *Provider) Has(capability string) bool {
	return slices.ContainsFunc(p.Capabilities, func(listed string) bool { return strings.EqualFold(listed, capability) })
}

func newProviders(configs []ProviderConfig) ([]Provider, error) {
	if len(configs) == 0 || len(configs) > maxProviders {
		return nil, fmt.Errorf("providers: must list from 1 to %d, got %d", maxProviders, len(configs))
	}
	providers := make([]Provider, len(configs))
	for i, c := range configs {
		var err error
		if providers[i], err = newProvider(c); err != nil {
			return nil, fmt.Errorf("providers[%d].%w", i, err)
		}
		if slices.ContainsFunc(configs[:i], func(other ProviderConfig) bool { return other.ID == c.ID }) {
			return nil, fmt.Errorf("providers[%d].id: %q is repeated", i, c.ID)
		}
	}
	slices.SortFunc(providers, func(a, b Provider) int { return cmp.Compare(a.Id, b.Id) })
	return providers, nil
}

func newProvider(c ProviderConfig) (p Provider, err error) {
	p = Provider{
		ContextWindow: check.Or(c.ContextWindow, 0), MaxInputTokens: check.Or(c.MaxInputTokens, 0), MaxOutputTokens: check.Or(c.MaxOutputTokens, 0),
		Capabilities: slices.Clone(c.Capabilities), Quality: c.Quality,
	}
	for _, name := range c.Capabilities {
		if word := parse.Word(name); !p.Has(word) { // such as json_schema for "JSON Schema"
			p.Capabilities = append(p.Capabilities, word)
		}
	}
	if p.Has("response_schema") { // the name in LiteLLM's price file
		p.Capabilities = append(p.Capabilities, "json_schema")
	}
	p.Listing, err = money.NewListing(c.ID, c.Price)
	if err := cmp.Or(
		check.Name("id", c.ID),
		check.Name("model", cmp.Or(c.Model, c.ID)),
		check.Name("send_as", cmp.Or(c.SendAs, c.ID)),
		err,
		check.Positive("context_window", check.Or(c.ContextWindow, 1)),
		check.Positive("max_input_tokens", check.Or(c.MaxInputTokens, 1)),
		check.Positive("max_output_tokens", check.Or(c.MaxOutputTokens, 1)),
		check.Within("quality", check.Or(c.Quality, 0), 0, 1),
	); err != nil {
		return Provider{}, err
	}
	if c.Model != c.ID {
		p.Model = c.Model
	}
	if c.SendAs != c.ID {
		p.SendAs = c.SendAs
	}
	if c.Bidding != nil {
		p.bidding, p.Prior, err = newBidding(*c.Bidding)
	}
	return p, err
}
