package router

import (
	"github.com/routerd/routerd/pkg/router/internal/baseline"
	"github.com/routerd/routerd/pkg/router/internal/budget"
	"github.com/routerd/routerd/pkg/router/internal/health"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/quality"
	"github.com/routerd/routerd/pkg/router/internal/trial"
)

// DefaultPool serves requests that name no pool.
const DefaultPool = pool.Default

// Config is what a Router is told by its operator. A nil or empty field takes its default.
// The tags are the keys of the configuration file, which docs/configuration.md describes.
type Config struct {
	Pools     map[string]PoolConfig `yaml:"pools"`
	Decisions Retention             `yaml:"decisions"`
}

// Each part of a Config is defined by the package that acts on it.
type (
	// Retention bounds the decisions that are kept to take feedback.
	Retention = pool.Retention
	// PoolConfig is a set of providers that compete for the same requests. Each pool learns on its own.
	PoolConfig = pool.Config
	// ProviderConfig is one model at one price.
	ProviderConfig = pool.ProviderConfig
	// PriceConfig is a list price in USD per million tokens. Input and Output are required.
	PriceConfig = money.Config
	// OtherPrices are the prices that most calls do without.
	OtherPrices = money.OtherPrices
	// PriceTier changes the prices of some calls, such as those with a long prompt.
	PriceTier = money.Tier
	// BiddingConfig makes a provider a bidder.
	BiddingConfig = pool.BiddingConfig
	// HealthConfig says when a failing provider is rested, and for how long.
	HealthConfig = health.Config
	// BudgetConfig caps a pool's spend in each calendar period, in UTC.
	BudgetConfig = budget.Config
	// BaselineConfig sends a random share of requests to the provider used before routerd.
	BaselineConfig = baseline.Config
	// KeepQualityConfig keeps a share of one provider's reward, for the least money.
	KeepQualityConfig = quality.Config
	// TrialsConfig repeats a random share of requests to other providers, so that their answers can be graded.
	TrialsConfig = trial.Config
	// GraderConfig grades answers: by checks, and by at most one of a judge and a webhook.
	GraderConfig = trial.GraderConfig
	// JudgeConfig is a model that grades answers.
	JudgeConfig = trial.JudgeConfig
)

// Auction is a pool's configuration as package mech takes it. PoolConfig's method Auction returns it.
type Auction = pool.Auction

// Validate reports the first fault in c. The error starts with the path of the key.
func (c Config) Validate() error {
	_, err := pool.NewSettings(c.Pools, c.Decisions, pool.Environment{})
	return err
}
