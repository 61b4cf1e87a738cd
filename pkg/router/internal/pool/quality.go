package pool

import (
	"errors"
	"fmt"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/quality"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// setQuality writes the floor, and the goal that trials measure, into the price list.
func (p *Pool) setQuality(c Config) error {
	switch {
	case c.KeepQuality == nil:
	case c.ValueUSD != nil:
		return errors.New("keep_quality: it takes the place of value_usd, so remove one of the two")
	case c.Reserve:
		return errors.New("keep_quality: reserve refuses answers that are not worth value_usd, so it cannot keep a floor")
	case p.Rules.Policy == mech.Paper:
		return errors.New("keep_quality: the policy paper needs a fixed value_usd")
	}
	if err := quality.Set(p.List, c.KeepQuality); err != nil {
		return err
	}
	if p.Trials.Share > 0 {
		p.List.Goal = record.Hash(fmt.Append(nil, p.ValueUSD, p.List.KeepShare, p.List.KeepProvider))
	}
	return nil
}
