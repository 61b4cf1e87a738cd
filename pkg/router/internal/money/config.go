package money

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// These keep every rate, times any share of list price, within 64 bits.
	maxPriceUSD = 1e6 // per million tokens
	maxFeeUSD   = 5   // each

	maxTiers = 128
)

// Config is a list price in USD per million tokens. Input and Output are required.
type Config struct {
	Input       *float64 `yaml:"input"`
	Output      *float64 `yaml:"output"`
	CachedInput *float64 `yaml:"cached_input"` // as Input
	OtherPrices `yaml:",inline"`

	// Tiers is a pointer so that a Config can be compared.
	Tiers  *[]Tier `yaml:"tiers"`
	Region string  `yaml:"region"` // where calls run, unless the request or its usage says otherwise
}

// OtherPrices are the prices that most calls do without.
type OtherPrices struct {
	CacheWrite   *float64 `yaml:"cache_write"`    // as Input
	CacheWrite1h *float64 `yaml:"cache_write_1h"` // kept for an hour or longer; as CacheWrite
	AudioInput   *float64 `yaml:"audio_input"`    // as Input
	ImageInput   *float64 `yaml:"image_input"`    // as Input
	CachedAudio  *float64 `yaml:"cached_audio"`   // as CachedInput
	Reasoning    *float64 `yaml:"reasoning"`      // as Output
	AudioOutput  *float64 `yaml:"audio_output"`   // as Output
	ImageOutput  *float64 `yaml:"image_output"`   // as Output

	RequestUSD        *float64 `yaml:"request_usd"`         // for each call
	WebSearchUSD      *float64 `yaml:"web_search_usd"`      // for each search
	GroundedPromptUSD *float64 `yaml:"grounded_prompt_usd"` // for each call that searches, however often
}

// NewListing checks a provider's price, and returns it as it is stored.
func NewListing(provider string, c Config) (*record.Listing, error) {
	const required = "price.%s: is required, in USD per million tokens (0 is valid)"
	if c.Input == nil {
		return nil, fmt.Errorf(required, "input")
	}
	if c.Output == nil {
		return nil, fmt.Errorf(required, "output")
	}
	base, err := Tier{Input: c.Input, Output: c.Output, CachedInput: cmp.Or(c.CachedInput, c.Input), OtherPrices: c.OtherPrices}.rates()
	if err != nil {
		return nil, fmt.Errorf("price.%w", err)
	}
	list := &record.Listing{Id: provider, Input: base[input], Output: base[output], CachedInput: base[cachedInput], Region: c.Region}
	if list.CachedInput > list.Input {
		return nil, errors.New("price.cached_input: must not be above price.input")
	}
	if c.OtherPrices != (OtherPrices{}) {
		base[input], base[output], base[cachedInput] = unset, unset, unset
		list.Tiers = append(list.Tiers, &record.PriceTier{Rates: base.trimmed()})
	}
	tiers := check.Or(c.Tiers, nil)
	if len(tiers) > maxTiers {
		return nil, fmt.Errorf("price.tiers: there are %d, and the limit is %d", len(tiers), maxTiers)
	}
	for i, tier := range tiers {
		stored, err := tier.stored()
		if err != nil {
			return nil, fmt.Errorf("price.tiers[%d].%w", i, err)
		}
		list.Tiers = append(list.Tiers, stored)
	}
	slices.SortStableFunc(list.Tiers, byPrecedence)
	return list, nil
}

// CostUSD returns the list cost of a call that was made at the given time.
func (c Config) CostUSD(usage *routerdv1.Usage, at time.Time) (float64, error) {
	list, err := NewListing("", c)
	if err := cmp.Or(err, CheckUsage(usage)); err != nil || usage == nil {
		return 0, err
	}
	return ToUSD(Charge(list, TermsOf(nil, at), 1, usage)), nil
}
