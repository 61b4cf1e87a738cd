package main

import (
	"math"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	blockTokens    = 512
	lifetimeMillis = 5 * 60 * 1000
)

// price is in USD per million tokens.
type price struct{ input, cached, write, output float64 }

// provider caches every block that it is sent, until it has gone unused for the lifetime.
type provider struct {
	price
	lastUse map[int]int64
}

func newProviders(prices []price) (providers []provider) {
	for _, p := range prices {
		providers = append(providers, provider{p, map[int]int64{}})
	}
	return providers
}

// quote returns what a call would use and cost now.
func (p provider) quote(c call) (usage *routerdv1.Usage, usd float64) {
	var cached int32
	for _, block := range c.Blocks {
		if used, known := p.lastUse[block]; !known || c.Millis-used > lifetimeMillis {
			break
		}
		cached = min(cached+blockTokens, c.Input)
	}
	usage = &routerdv1.Usage{InputTokens: c.Input, CachedInputTokens: cached, CacheWriteTokens: c.Input - cached, OutputTokens: c.Output}
	return usage, (float64(cached)*p.cached + float64(c.Input-cached)*p.write + float64(c.Output)*p.output) / 1e6
}

func (p provider) serve(c call) (usage *routerdv1.Usage, usd float64) {
	usage, usd = p.quote(c)
	for _, block := range c.Blocks {
		p.lastUse[block] = c.Millis
	}
	return usage, usd
}

// neverSwitch returns the bill of the one provider that is cheapest in hindsight.
func neverSwitch(trace []call, prices []price) float64 {
	lowest := math.Inf(1)
	for _, p := range prices {
		lowest = min(lowest, alwaysCheapest(trace, []price{p}))
	}
	return lowest
}

// alwaysCheapest gives each call to the provider that would charge least for it. It knows what
// each cache holds, and how long the answer will be.
func alwaysCheapest(trace []call, prices []price) (bill float64) {
	providers := newProviders(prices)
	for _, c := range trace {
		cheapest, lowest := providers[0], math.Inf(1)
		for _, p := range providers {
			if _, usd := p.quote(c); usd < lowest {
				cheapest, lowest = p, usd
			}
		}
		_, usd := cheapest.serve(c)
		bill += usd
	}
	return bill
}
