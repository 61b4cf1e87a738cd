// Package pool checks the configuration and fills in its defaults. What it returns never changes.
package pool

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/check"
)

// Default serves requests that name no pool.
const Default = "default"

// Retention bounds the decisions that are kept to take feedback.
type Retention struct {
	MaxAge   *time.Duration `yaml:"max_age"`   // 24 hours
	MaxCount *int           `yaml:"max_count"` // a million
}

// Settings is a whole configuration that has been checked.
type Settings struct {
	Pools    map[string]*Pool
	MaxAge   time.Duration
	MaxCount int
}

// Environment is what settings depend on besides the configuration.
type Environment struct {
	Earlier   *Settings // lends its embedders where they are unchanged; may be nil
	Clustered bool      // price lists then carry their pool's fingerprint
}

// NewSettings reports the first fault that it finds. The error starts with the path of the key.
func NewSettings(pools map[string]Config, retention Retention, env Environment) (*Settings, error) {
	s := &Settings{Pools: map[string]*Pool{}, MaxAge: check.Or(retention.MaxAge, 24*time.Hour), MaxCount: check.Or(retention.MaxCount, 1_000_000)}
	if err := cmp.Or(check.Positive("decisions.max_age", s.MaxAge), check.Positive("decisions.max_count", s.MaxCount)); err != nil {
		return nil, err
	}
	if len(pools) == 0 {
		return nil, errors.New("pools: at least one is required")
	}
	for _, name := range slices.Sorted(maps.Keys(pools)) {
		if err := check.Name("pools", name); err != nil {
			return nil, err
		}
		p, err := New(name, pools[name], env)
		if err != nil {
			return nil, fmt.Errorf("pools.%s.%w", name, err)
		}
		s.Pools[name] = p
	}
	return s, nil
}
