package router

import (
	"cmp"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/time/rate"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/embed"
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

const (
	maxProviders = 256
	maxNameBytes = 256
)

// settings is a Config that has been checked and given its defaults. It never changes.
type settings struct {
	pools    map[string]*pool
	maxAge   time.Duration
	maxCount int
}

type pool struct {
	name        string
	providers   []provider // ordered by id, which breaks ties
	valueUSD    float64
	rules       mech.Rules
	seed        *uint64
	embedConfig embed.Config
	embedder    *embed.Embedder
	health      healthRules
	budget      *budget
	roster      *record.Roster
	blank       *mech.Model // serves until there is a lesson

	embedderWarning rate.Sometimes
}

// Validate reports the first fault in c. The error starts with the path of the key.
func (c Config) Validate() error {
	_, err := c.compile(nil)
	return err
}

// compile checks c. It takes over the embedders of earlier settings where they are unchanged.
func (c Config) compile(earlier *settings) (*settings, error) {
	s := &settings{
		pools:    map[string]*pool{},
		maxAge:   or(c.Decisions.MaxAge, 24*time.Hour),
		maxCount: or(c.Decisions.MaxCount, 1_000_000),
	}
	if err := cmp.Or(positive("decisions.max_age", s.maxAge), positive("decisions.max_count", s.maxCount)); err != nil {
		return nil, err
	}
	if len(c.Pools) == 0 {
		return nil, errors.New("pools: at least one is required")
	}
	for _, name := range slices.Sorted(maps.Keys(c.Pools)) {
		if err := checkName("pools", name); err != nil {
			return nil, err
		}
		var before *pool
		if earlier != nil {
			before = earlier.pools[name]
		}
		p, err := c.Pools[name].compile(name, before)
		if err != nil {
			return nil, fmt.Errorf("pools.%s.%w", name, err)
		}
		s.pools[name] = p
	}
	return s, nil
}

func (c PoolConfig) compile(name string, before *pool) (p *pool, err error) {
	p = &pool{name: name, valueUSD: or(c.ValueUSD, 0.01), seed: c.Seed, embedConfig: c.Embedder}
	p.embedderWarning.Interval = time.Minute
	if err := within("value_usd", p.valueUSD, 1e-9, 1e9); err != nil {
		return nil, err
	}
	if p.rules, err = c.rules(); err != nil {
		return nil, err
	}
	if p.providers, err = compileProviders(c.Providers); err != nil {
		return nil, err
	}
	if p.health, err = c.Health.compile(); err != nil {
		return nil, err
	}
	if p.budget, err = c.Budget.compile(); err != nil {
		return nil, err
	}
	if err := c.Baseline.check(p); err != nil {
		return nil, err
	}
	if before != nil && before.embedConfig == c.Embedder {
		p.embedder = before.embedder
	} else if p.embedder, err = embed.New(c.Embedder); err != nil {
		return nil, fmt.Errorf("embedder.%w", err)
	}
	p.blank = mech.NewLearner(p.embedder.Blocks()).Model()
	p.roster = newRoster(p, or(c.Baseline, BaselineConfig{}))
	return p, nil
}

func (c PoolConfig) rules() (mech.Rules, error) {
	rules := mech.Rules{
		Policy:  cmp.Or(mech.Policy(c.Policy), mech.Monotone),
		Payment: cmp.Or(mech.Payment(c.Payment), mech.Resampled),
		Mu:      or(c.Mu, 0.05),
		Reserve: c.Reserve,
		Horizon: or(c.Horizon, 100_000),
	}
	if rules.Policy == mech.Paper && rules.Payment == mech.Critical {
		return rules, errors.New("payment: the policy paper has its own resampled payment")
	}
	return rules, cmp.Or(
		oneOf("policy", rules.Policy, mech.Monotone, mech.LinUCB, mech.Paper),
		oneOf("payment", rules.Payment, mech.Resampled, mech.Critical),
		within("mu", rules.Mu, 0.001, 0.999),
		positive("horizon", rules.Horizon),
	)
}

func newRoster(p *pool, baseline BaselineConfig) *record.Roster {
	roster := &record.Roster{
		Pool: p.name, Embedder: p.embedder.Identity(),
		BaselineProvider: baseline.Provider, BaselineShare: baseline.Share,
	}
	for _, size := range p.embedder.Blocks() {
		roster.Blocks = append(roster.Blocks, int32(size))
	}
	for _, provider := range p.providers {
		roster.Providers = append(roster.Providers, provider.Listing)
	}
	return roster
}

func hash64(data []byte) uint64 {
	h := fnv.New64a()
	_, _ = h.Write(data) // a hash never fails
	return h.Sum64()
}

// adopt puts settings in force, unless the state was learned in another feature space.
// Replicas may disagree during a roll-out, so in a cluster each space just has its own model.
func (r *Router) adopt(s *settings) error {
	for _, p := range s.pools {
		if r.options.Log != nil {
			p.roster.Terms = hash64(fmt.Append(nil, p.terms()))
		}
		encoded, err := proto.Marshal(p.roster)
		if err != nil {
			return fmt.Errorf("pools.%s: %w", p.name, err)
		}
		p.roster.Id = hash64(encoded)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for name, p := range s.pools {
		stored := r.livePool(name).stored
		if used := stored.GetBranches(); r.options.Log == nil && len(used) > 0 && branchFor(stored, p.roster) == nil {
			return fmt.Errorf("pools.%s.embedder: the state was learned with %s, and the configuration has %s: "+
				"go back to that embedder, or give the pool a new name to learn afresh", name, used[len(used)-1].Embedder, p.roster.Embedder)
		}
	}
	r.settings.Store(s)
	return nil
}

func or[T any](value *T, fallback T) T {
	if value == nil {
		return fallback
	}
	return *value
}

func within(key string, value, low, high float64) error {
	if !(value >= low && value <= high) { // also refuses NaN
		return fmt.Errorf("%s: must be from %v to %v, got %v", key, low, high, value)
	}
	return nil
}

func positive[T ~int | ~int64](key string, value T) error {
	if value <= 0 {
		return fmt.Errorf("%s: must be above 0, got %v", key, value)
	}
	return nil
}

func oneOf[T ~string](key string, value T, choices ...T) error {
	if !slices.Contains(choices, value) {
		return fmt.Errorf("%s: must be one of %q, got %q", key, choices, value)
	}
	return nil
}

// checkName keeps names fit for a header, a metric label and a key in the state file.
func checkName(key, name string) error {
	if name == "" || len(name) > maxNameBytes || name != strings.TrimSpace(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return fmt.Errorf("%s: a name has 1 to %d bytes, no control characters and no space at either end; got %.64q", key, maxNameBytes, name)
	}
	return nil
}
