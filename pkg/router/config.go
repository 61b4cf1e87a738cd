package router

import (
	"time"

	"github.com/routerd/routerd/pkg/embed"
)

// DefaultPool serves requests that name no pool.
const DefaultPool = "default"

// Config is what a Router is told by its operator. A nil or empty field takes its default.
// The tags are the keys of the configuration file.
type Config struct {
	Pools     map[string]PoolConfig `yaml:"pools"`
	Decisions Retention             `yaml:"decisions"`
}

// Retention bounds the decisions that are kept to take feedback.
type Retention struct {
	MaxAge   *time.Duration `yaml:"max_age"`   // 24 hours
	MaxCount *int           `yaml:"max_count"` // a million
}

// PoolConfig is a set of providers that compete for the same requests. Each pool learns on its own.
type PoolConfig struct {
	Providers []ProviderConfig `yaml:"providers"`
	ValueUSD  *float64         `yaml:"value_usd"` // what a reward of 1 is worth; 0.01
	Policy    string           `yaml:"policy"`    // monotone, linucb or paper
	Payment   string           `yaml:"payment"`   // resampled or critical
	Mu        *float64         `yaml:"mu"`        // the chance that a bid is resampled; 0.05
	Reserve   bool             `yaml:"reserve"`   // lets nobody win
	Horizon   *int64           `yaml:"horizon"`   // paper only: T; 100,000
	Seed      *uint64          `yaml:"seed"`      // tests only: makes draws repeatable, and so guessable
	Embedder  embed.Config     `yaml:"embedder"`
	Health    HealthConfig     `yaml:"health"`
	Budget    *BudgetConfig    `yaml:"budget"`
	Baseline  *BaselineConfig  `yaml:"baseline"`
}

// ProviderConfig is one model at one price.
type ProviderConfig struct {
	ID            string         `yaml:"id"`
	Price         PriceConfig    `yaml:"price"`
	ContextWindow *int           `yaml:"context_window"` // tokens in and out; no limit
	Capabilities  []string       `yaml:"capabilities"`
	Quality       *float64       `yaml:"quality"` // a guess at its mean reward, which rewards soon overrule
	Bidding       *BiddingConfig `yaml:"bidding"`
}

// PriceConfig is a list price in USD per million tokens. Input and Output are required.
type PriceConfig struct {
	Input       *float64 `yaml:"input"`
	Output      *float64 `yaml:"output"`
	CachedInput *float64 `yaml:"cached_input"` // as Input
}

// BiddingConfig makes a provider a bidder. Every number is a share of its list price, except Sigma.
type BiddingConfig struct {
	Floor  float64  `yaml:"floor"`  // the lowest bid
	Bid    *float64 `yaml:"bid"`    // the opening bid; 1
	Prior  string   `yaml:"prior"`  // uniform, lognormal or none
	Median *float64 `yaml:"median"` // lognormal only; the middle of the range
	Sigma  *float64 `yaml:"sigma"`  // lognormal only: the deviation of the logarithm; 0.5
}

// HealthConfig says when a failing provider is rested, and for how long.
type HealthConfig struct {
	Failures    *int           `yaml:"failures"`     // errors in a row that start a cooldown; 3
	Cooldown    *time.Duration `yaml:"cooldown"`     // the first cooldown, doubled by each failed probe; 5 seconds
	MaxCooldown *time.Duration `yaml:"max_cooldown"` // where doubling stops; 5 minutes
	Timeout     *time.Duration `yaml:"timeout"`      // the shortest wait for which a time-out is the provider's fault; 30 seconds
}

// BudgetConfig caps a pool's spend in each calendar period, in UTC.
type BudgetConfig struct {
	CapUSD float64        `yaml:"cap_usd"`
	Period string         `yaml:"period"` // hour, day or month
	AtCap  string         `yaml:"at_cap"` // cheapest or refuse
	Hold   *time.Duration `yaml:"hold"`   // how long a reservation waits for usage; 10 minutes
}

// BaselineConfig sends a random share of requests to the provider used before routerd.
// A share of 1 is shadow mode.
type BaselineConfig struct {
	Provider string  `yaml:"provider"`
	Share    float64 `yaml:"share"`
}
