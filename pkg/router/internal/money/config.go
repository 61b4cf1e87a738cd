package money

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// maxPriceUSD, per million tokens, keeps the list cost of any one call within 64 bits.
const maxPriceUSD = 1e6

// Config is a list price in USD per million tokens. Input and Output are required.
type Config struct {
	Input       *float64 `yaml:"input"`
	Output      *float64 `yaml:"output"`
	CachedInput *float64 `yaml:"cached_input"` // as Input
}

// NewListing checks a provider's price, and returns it as it is stored.
func NewListing(provider string, c Config) (*record.Listing, error) {
	if err := cmp.Or(
		checkPrice("price.input", c.Input),
		checkPrice("price.output", c.Output),
		checkPrice("price.cached_input", cmp.Or(c.CachedInput, c.Input)),
	); err != nil {
		return nil, err
	}
	list := &record.Listing{Id: provider, Input: ToNano(*c.Input), Output: ToNano(*c.Output), CachedInput: ToNano(check.Or(c.CachedInput, *c.Input))}
	if list.CachedInput > list.Input {
		return nil, errors.New("price.cached_input: must not be above price.input")
	}
	return list, nil
}

func checkPrice(key string, price *float64) error {
	if price == nil {
		return fmt.Errorf("%s: is required, in USD per million tokens (0 is valid)", key)
	}
	return check.Within(key, *price, 0, maxPriceUSD)
}
