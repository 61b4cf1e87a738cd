// Package baseline compares the router with the provider that was used before it.
package baseline

import (
	"bytes"
	"fmt"

	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// Config sends a random share of requests to the provider used before routerd.
// A share of 1 is shadow mode.
type Config struct {
	Provider string  `yaml:"provider"`
	Share    float64 `yaml:"share"`
}

// Set checks a baseline, which may be nil, and writes it into its pool's price list.
func Set(list *record.PriceList, c *Config) error {
	if c == nil {
		return nil
	}
	if list.Index(c.Provider) < 0 {
		return fmt.Errorf("baseline.provider: %q is not a provider of this pool", c.Provider)
	}
	list.BaselineProvider, list.BaselineShare = c.Provider, c.Share
	return check.Within("baseline.share", c.Share, 0, 1)
}

// matches reports whether a comparison has a price list's baseline and share. Traffic differs over
// time, so samples drawn at different shares cannot be pooled.
func matches(c *record.Comparison, list *record.PriceList) bool {
	return c.GetProvider() == list.BaselineProvider && c.GetShare() == list.BaselineShare
}

// DropIfAhead drops a comparison or a measurement that a wrong clock began in the future, as no
// later decision would count in it.
func DropIfAhead(stored *record.Pool, isAhead func(id []byte) bool) {
	if stored.Comparison != nil && isAhead(stored.Comparison.First) {
		stored.Comparison = nil
	}
	if stored.Paired != nil && isAhead(stored.Paired.First) {
		stored.Paired = nil
	}
}

// AddDecision counts a new decision in its pool's comparison, which starts afresh when the baseline changes.
func AddDecision(stored *record.Pool, d decision.Decision) {
	countPaired(stored, d)
	if d.Arm == record.Arm_ARM_UNSPECIFIED {
		return
	}
	if !matches(stored.Comparison, d.List) {
		stored.Comparison = &record.Comparison{Provider: d.List.BaselineProvider, Share: d.List.BaselineShare, First: d.Id}
	}
	arm := armOf(stored.Comparison, d)
	if arm == nil {
		return
	}
	arm.Decisions++
	if d.Arm == record.Arm_ARM_BASELINE {
		d.AddExpected(record.Ensure(&stored.Comparison.ShadowRouter), d.Shadow, 1)
		d.AddExpected(record.Ensure(&stored.Comparison.ShadowBaseline), d.Winner, 1)
	}
}

// AddReport adds a decision's reward and payment to its arm, or with a sign of -1 takes them out.
func AddReport(stored *record.Pool, d decision.Decision, sign int64) {
	arm := armOf(stored.Comparison, d)
	if arm == nil {
		return
	}
	if owed := d.Owed(); owed != nil {
		addSample(record.Ensure(&arm.CostUsd), money.ToUSD(owed.PaymentNanousd), sign)
	}
	if reward := d.Reward(); reward != nil {
		addSample(record.Ensure(&arm.Reward), *reward, sign)
	}
}

// armOf returns the arm that a decision is in, or nil if it is not in the comparison.
func armOf(c *record.Comparison, d decision.Decision) *record.ComparisonArm {
	switch {
	case d.Arm == record.Arm_ARM_UNSPECIFIED || !matches(c, d.List) || bytes.Compare(d.Id, c.First) < 0:
		return nil
	case d.Arm == record.Arm_ARM_BASELINE:
		return record.Ensure(&c.Baseline)
	default:
		return record.Ensure(&c.Router)
	}
}

func addSample(m *record.Moments, value float64, sign int64) {
	m.Count += sign
	m.Sum += float64(sign) * value
	m.Squares += float64(sign) * value * value
}
