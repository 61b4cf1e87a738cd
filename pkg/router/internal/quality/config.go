// Package quality keeps a share of a reference provider's reward, for the least money.
//
// Each decision adds to a curve: the reward and the cost that every weight of cost would have given
// on recent requests, by the model's estimates. The weight in force is the cheapest whose loss
// fits the floor, with a margin for their uncertainty and with any error that rewards have shown.
//
// All of it is a function of the pool's stored record, so it is the same after a restart and on
// every replica. Nothing here reads a bid, or anything that a bid has chosen.
package quality

import (
	"cmp"
	"fmt"

	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

const (
	defaultShare = 0.95
	leastShare   = 0.01
)

// Config keeps a share of one provider's reward, for the least money.
type Config struct {
	Of    string   `yaml:"of"`
	Share *float64 `yaml:"share"` // 0.95
}

// Set checks a floor, which may be nil, and writes it into its pool's price list.
func Set(list *record.PriceList, c *Config) error {
	if c == nil {
		return nil
	}
	if list.Index(c.Of) < 0 {
		return fmt.Errorf("keep_quality.of: %q is not a provider of this pool", c.Of)
	}
	list.KeepProvider, list.KeepShare = c.Of, check.Or(c.Share, defaultShare)
	return check.Within("keep_quality.share", list.KeepShare, leastShare, 1)
}

// Reference returns whose reward the floor is a share of. Without keep_quality that is the baseline,
// so that what shadow mode learns is ready for it. It is empty if the pool has neither.
func Reference(list *record.PriceList) string {
	return cmp.Or(list.KeepProvider, list.BaselineProvider)
}

// Share returns the share of the reference's reward that counts as enough.
func Share(list *record.PriceList) float64 { return cmp.Or(list.KeepShare, defaultShare) }
