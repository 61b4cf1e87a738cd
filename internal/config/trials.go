package config

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/routerd/routerd/pkg/router"
)

// trialWarnings tells of trials that will fail or mislead. Neither is an error: routing goes on without them.
func (c Config) trialWarnings() (warnings []string) {
	for _, name := range slices.Sorted(maps.Keys(c.Pools)) {
		pool := c.Pools[name]
		if pool.Trials == nil {
			continue
		}
		// The variable's name is not shown: it may be the key itself.
		if variable := pool.Trials.APIKeyEnv; variable != "" && strings.TrimSpace(os.Getenv(variable)) == "" {
			warnings = append(warnings, fmt.Sprintf(
				"pools.%s.trials.api_key_env: the variable that it names is empty or not set here, so trials would send no key", name))
		}
		if pool.Grader == nil || pool.Grader.Judge == nil {
			continue
		}
		judge := pool.Grader.Judge.Model
		if i := slices.IndexFunc(pool.Providers, func(p router.ProviderConfig) bool { return serves(p, judge) }); i >= 0 {
			warnings = append(warnings, fmt.Sprintf(
				"pools.%s.grader.judge.model: the judge %q is also a contestant, as provider %q, and models favour their own answers: choose a judge from outside the pool",
				name, judge, pool.Providers[i].ID))
		}
	}
	return warnings
}

// serves reports whether a provider has the model's name, but for a vendor's prefix such as "openai/".
func serves(p router.ProviderConfig, model string) bool {
	bare := func(name string) string { return name[strings.LastIndex(name, "/")+1:] }
	return slices.ContainsFunc([]string{p.ID, p.Model, p.SendAs}, func(name string) bool { return strings.EqualFold(bare(name), bare(model)) })
}
