package router_test

import (
	"context"
	"fmt"
	"log"

	"github.com/routerd/routerd/pkg/router"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func Example() {
	r, err := router.Open(router.Config{Pools: map[string]router.PoolConfig{
		"default": {Providers: []router.ProviderConfig{
			{ID: "small", Price: router.PriceConfig{Input: new(0.15), Output: new(0.60)}},
			{ID: "large", Price: router.PriceConfig{Input: new(2.50), Output: new(10.0)}},
		}},
	}}, router.Options{}) // without a Path, state is kept in memory
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()

	ctx := context.Background()
	decision, err := r.Route(ctx, &routerdv1.RouteRequest{Prompt: "What is the capital of Peru?", MaxCostUsd: new(0.001)})
	if err != nil {
		log.Fatal(err)
	}
	// Call decision.Provider, score its answer, and then:
	reply, err := r.Feedback(ctx, &routerdv1.FeedbackRequest{Events: []*routerdv1.FeedbackEvent{{
		DecisionId: decision.DecisionId, Reward: new(1.0), Usage: &routerdv1.Usage{InputTokens: 8, OutputTokens: 3},
	}}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(decision.Provider, reply.Acks[0].Status)
	// Output: small ACK_STATUS_APPLIED
}
