package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/routerd/routerd/pkg/router"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// openingBlocks name a conversation. The first alone is a system prompt that all of them share.
	openingBlocks = 2
	// goodAnswers is every provider's chance of a reward of 1.
	goodAnswers = 0.8
)

// routerBill returns the providers' bill under a new pool with default settings.
func routerBill(trace []call, prices []price, seed uint64) (bill float64, err error) {
	pool := router.PoolConfig{Seed: &seed}
	for i, p := range prices {
		config := router.ProviderConfig{ID: strconv.Itoa(i)}
		config.Price.Input, config.Price.CachedInput, config.Price.CacheWrite, config.Price.Output = &p.input, &p.cached, &p.write, &p.output
		pool.Providers = append(pool.Providers, config)
	}
	var millis atomic.Int64
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	r, err := router.Open(
		router.Config{Pools: map[string]router.PoolConfig{router.DefaultPool: pool}},
		router.Options{Now: func() time.Time { return start.Add(time.Duration(millis.Load()) * time.Millisecond) }},
	)
	if err != nil {
		return 0, err
	}
	defer r.Close()

	ctx, providers, rng := context.Background(), newProviders(prices), rand.New(rand.NewPCG(seed, 0))
	var reports []*routerdv1.FeedbackEvent
	for _, c := range trace {
		if c.Millis > millis.Load() && len(reports) > 0 { // calls that start together cannot learn from each other
			if _, err := r.Feedback(ctx, &routerdv1.FeedbackRequest{Events: reports}); err != nil {
				return 0, err
			}
			reports = nil
		}
		millis.Store(c.Millis)
		decision, err := r.Route(ctx, &routerdv1.RouteRequest{InputTokens: c.Input, SessionId: fmt.Sprint(c.Blocks[:min(len(c.Blocks), openingBlocks)])})
		if err != nil {
			return 0, err
		}
		winner, _ := strconv.Atoi(decision.Provider)
		usage, usd := providers[winner].serve(c)
		bill += usd
		reward := 0.0
		if rng.Float64() < goodAnswers {
			reward = 1
		}
		reports = append(reports, &routerdv1.FeedbackEvent{DecisionId: decision.DecisionId, Usage: usage, Reward: &reward})
	}
	return bill, nil
}
