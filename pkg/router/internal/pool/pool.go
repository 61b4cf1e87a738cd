package pool

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/embed"
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/baseline"
	"github.com/routerd/routerd/pkg/router/internal/budget"
	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/health"
	"github.com/routerd/routerd/pkg/router/internal/quality"
	"github.com/routerd/routerd/pkg/router/internal/ratelimit"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/trial"
)

// Config is a set of providers that compete for the same requests. Each pool learns on its own.
type Config struct {
	Providers []ProviderConfig    `yaml:"providers"`
	ValueUSD  *float64            `yaml:"value_usd"` // what a reward of 1 is worth; 0.01
	Policy    string              `yaml:"policy"`    // monotone, linucb or paper
	Payment   string              `yaml:"payment"`   // resampled or critical
	Mu        *float64            `yaml:"mu"`        // the chance that a bid is resampled; 0.05
	Reserve   bool                `yaml:"reserve"`   // lets nobody win
	Horizon   *int64              `yaml:"horizon"`   // paper only: T; 100,000
	Seed      *uint64             `yaml:"seed"`      // tests only: makes draws repeatable, and so guessable
	Embedder  embed.Config        `yaml:"embedder"`
	Health    health.Config       `yaml:"health"`
	Budget    *budget.Config      `yaml:"budget"`
	Baseline  *baseline.Config    `yaml:"baseline"`
	Trials    *trial.Config       `yaml:"trials"`
	Grader    *trial.GraderConfig `yaml:"grader"`

	KeepQuality      *quality.Config `yaml:"keep_quality"`        // in place of value_usd
	WaitUSDPerSecond *float64        `yaml:"wait_usd_per_second"` // what a second of waiting costs; 0
}

// Pool is a Config that has been checked.
type Pool struct {
	Name      string
	Providers []Provider // ordered by id, which breaks ties
	ValueUSD  float64
	Rules     mech.Rules
	Seed      *uint64
	Embedder  *embed.Embedder
	Health    health.Rules
	Budget    *budget.Rules // nil without a budget
	Trials    trial.Rules
	List      *record.PriceList // in the order of Providers
	Untrained *mech.Model       // serves until there is a sample
	// Warnings spaces what is logged while the embedder is unavailable.
	Warnings *rate.Sometimes

	WaitUSDPerSecond float64
	RateLimits       ratelimit.Rules

	embedderConfig embed.Config
}

// New checks one pool. An error starts with the key's path within it.
func New(name string, c Config, env Environment) (p *Pool, err error) {
	p = &Pool{Name: name, ValueUSD: check.Or(c.ValueUSD, 0.01), Seed: c.Seed, Warnings: &rate.Sometimes{Interval: time.Minute}, embedderConfig: c.Embedder}
	if err := check.Within("value_usd", p.ValueUSD, 1e-9, 1e9); err != nil {
		return nil, err
	}
	if p.Rules, err = c.rules(); err != nil {
		return nil, err
	}
	if p.Providers, err = newProviders(c.Providers); err != nil {
		return nil, err
	}
	if p.Health, err = health.NewRules(c.Health); err != nil {
		return nil, err
	}
	p.WaitUSDPerSecond = check.Or(c.WaitUSDPerSecond, 0)
	if err := check.Within("wait_usd_per_second", p.WaitUSDPerSecond, 0, 1e9); err != nil {
		return nil, err
	}
	if p.RateLimits, err = newRateLimits(c.Providers); err != nil {
		return nil, err
	}
	if p.Budget, err = budget.NewRules(c.Budget); err != nil {
		return nil, err
	}
	if p.Trials, err = trial.NewRules(c.Trials, c.Grader); err != nil {
		return nil, err
	}
	if p.Trials.Active() && p.Rules.Policy == mech.Paper {
		return nil, errors.New("grader: the policy paper learns only from its own rewards")
	}
	if p.Embedder, err = env.embedder(name, c.Embedder); err != nil {
		return nil, fmt.Errorf("embedder.%w", err)
	}
	p.Untrained = mech.NewLearner(p.Embedder.Blocks()).Model()
	if err := p.setPriceList(c, env); err != nil {
		return nil, err
	}
	return p, nil
}

func (env Environment) embedder(name string, c embed.Config) (*embed.Embedder, error) {
	if env.Earlier != nil {
		if before := env.Earlier.Pools[name]; before != nil && before.embedderConfig == c {
			return before.Embedder, nil
		}
	}
	return embed.New(c)
}

func (c Config) rules() (mech.Rules, error) {
	rules := mech.Rules{
		Policy:  cmp.Or(mech.Policy(c.Policy), mech.Monotone),
		Payment: cmp.Or(mech.Payment(c.Payment), mech.Resampled),
		Mu:      check.Or(c.Mu, 0.05),
		Reserve: c.Reserve,
		Horizon: check.Or(c.Horizon, 100_000),
	}
	if rules.Policy == mech.Paper && rules.Payment == mech.Critical {
		return rules, errors.New("payment: the policy paper has its own resampled payment")
	}
	return rules, cmp.Or(
		check.OneOf("policy", rules.Policy, mech.Monotone, mech.LinUCB, mech.Paper),
		check.OneOf("payment", rules.Payment, mech.Resampled, mech.Critical),
		check.Within("mu", rules.Mu, 0.001, 0.999),
		check.Positive("horizon", rules.Horizon),
	)
}

func (p *Pool) setPriceList(c Config, env Environment) error {
	p.List = &record.PriceList{Pool: p.Name, Embedder: p.Embedder.Identity()}
	for _, size := range p.Embedder.Blocks() {
		p.List.Blocks = append(p.List.Blocks, int32(size))
	}
	for _, provider := range p.Providers {
		p.List.Providers = append(p.List.Providers, provider.Listing)
	}
	if err := baseline.Set(p.List, c.Baseline); err != nil {
		return err
	}
	if err := p.setQuality(c); err != nil {
		return err
	}
	if env.Clustered {
		p.List.Fingerprint = p.fingerprint()
	}
	encoded, err := proto.MarshalOptions{Deterministic: true}.Marshal(p.List)
	if err != nil {
		return fmt.Errorf("providers: %w", err)
	}
	p.List.Id = record.Hash(encoded)
	return nil
}

// HasBidders reports whether any provider may bid.
func (p *Pool) HasBidders() bool {
	return slices.ContainsFunc(p.Providers, func(provider Provider) bool { return provider.Prior != nil })
}

// Auction is a pool's configuration as package mech takes it, with the defaults filled in.
type Auction struct {
	Rules    mech.Rules
	ValueUSD float64
	// Offers holds each provider's id, prior and opening bid, in the order that breaks ties.
	Offers []mech.Offer
	// TrialShare is 0 without trials.
	TrialShare  float64
	Contestants int
}

// Auction lets a program study the pool's auction without a router.
func (c Config) Auction() (Auction, error) {
	p, err := New(Default, c, Environment{})
	if err != nil {
		return Auction{}, err
	}
	auction := Auction{Rules: p.Rules, ValueUSD: p.ValueUSD, TrialShare: p.Trials.Share, Contestants: p.Trials.Contestants}
	for _, provider := range p.Providers {
		auction.Offers = append(auction.Offers, mech.Offer{Provider: provider.Id, Prior: provider.Prior, Bid: provider.bidding.OpeningBid})
	}
	return auction, nil
}
