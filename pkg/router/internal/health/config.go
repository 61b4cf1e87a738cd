package health

import (
	"cmp"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/check"
)

// Config says when a failing provider is rested, and for how long.
type Config struct {
	Failures    *int           `yaml:"failures"`     // errors in a row that start a cooldown; 3
	Cooldown    *time.Duration `yaml:"cooldown"`     // the first cooldown, doubled by each failed probe; 5 seconds
	MaxCooldown *time.Duration `yaml:"max_cooldown"` // where doubling stops; 5 minutes
	Timeout     *time.Duration `yaml:"timeout"`      // the shortest wait for which a time-out is the provider's fault; 30 seconds
}

// Rules is a Config that has been checked.
type Rules struct {
	failures                       int
	cooldown, maxCooldown, timeout time.Duration
}

// NewRules fills in the defaults.
func NewRules(c Config) (Rules, error) {
	rules := Rules{failures: check.Or(c.Failures, 3), cooldown: check.Or(c.Cooldown, 5*time.Second), timeout: check.Or(c.Timeout, 30*time.Second)}
	rules.maxCooldown = check.Or(c.MaxCooldown, max(5*time.Minute, rules.cooldown))
	return rules, cmp.Or(
		check.Positive("health.failures", rules.failures),
		check.Positive("health.cooldown", rules.cooldown),
		check.Positive("health.max_cooldown", rules.maxCooldown),
		check.Positive("health.timeout", rules.timeout),
	)
}
