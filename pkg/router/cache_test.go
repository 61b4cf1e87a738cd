package router_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// cachingHosts differ in what a hit saves: "keen" has the higher list price and the lower cached one.
const cachingHosts = `
pools:
  default:
    seed: 1
    providers:
      - {id: plain, price: {input: 1, cached_input: 0.5, output: 1}}
      - {id: keen, price: {input: 1.2, cached_input: 0.05, cache_write: 1.5, cache_write_1h: 2.4, output: 1}}
`

func (f *fixture) bill(reply *pb.RouteResponse, usage *pb.Usage) {
	f.send(&pb.FeedbackEvent{DecisionId: reply.DecisionId, Usage: usage, Reward: new(0.8)})
}

// inputUSD returns what a provider is expected to charge for a million tokens of this request's input.
// Asking counts as a turn of the conversation.
func (f *fixture) inputUSD(provider string, req *pb.RouteRequest) float64 {
	req.Allow, req.MaxOutputTokens = []string{provider}, 1
	return (f.route(req).ExpectedCostUsd*1e6 - 1) / float64(req.InputTokens)
}

func (f *fixture) expectInputUSD(name string, want float64, req *pb.RouteRequest) {
	f.t.Helper()
	if got := f.inputUSD("keen", req); math.Abs(got-want) > 0.1 {
		f.t.Errorf("%s: expects $%.3f a million tokens, want about $%v", name, got, want)
	}
}

func TestASharedPrefixGoesWhereItIsCheapest(t *testing.T) {
	const requests, input, prefix = 400, 20_000, 19_000
	for name, c := range map[string]struct {
		caches    map[string]bool
		lowestUSD float64 // for each request
	}{
		"both cache":               {map[string]bool{"plain": true, "keen": true}, (prefix*0.05 + 1000*1.2) / 1e6},
		"the keen host never hits": {map[string]bool{"plain": true}, (prefix*0.5 + 1000*1) / 1e6},
	} {
		f, lastCall := startAt(t, cachingHosts, ""), map[string]time.Time{}
		for range requests {
			f.wait(10 * time.Second)
			reply, usage := f.route(&pb.RouteRequest{InputTokens: input}), &pb.Usage{InputTokens: input}
			if c.caches[reply.Provider] && f.now().Sub(lastCall[reply.Provider]) < 5*time.Minute {
				usage.CachedInputTokens = prefix
			}
			lastCall[reply.Provider] = f.now()
			f.bill(reply, usage)
		}
		over := float64(f.status().Totals.Money.PaymentNanousd) / 1e9 / requests / c.lowestUSD
		if t.Logf("%s: %.2f times the lowest bill", name, over); over > 1.25 {
			t.Errorf("%s: want at most 1.25", name)
		}
	}
}

func TestWritesAndTheLifetimeArePriced(t *testing.T) {
	f := startAt(t, cachingHosts, "")
	turn := func(session string, cacheSeconds int32) *pb.RouteRequest {
		return &pb.RouteRequest{SessionId: session, InputTokens: 10_000, Traits: &pb.Traits{CacheSeconds: cacheSeconds}}
	}
	f.expectInputUSD("not asked to cache", 1.2, turn("a", 0))
	f.expectInputUSD("written", 1.5, turn("b", 300))
	f.expectInputUSD("written for an hour", 2.4, turn("c", 3600))
	f.wait(4 * time.Minute)
	f.expectInputUSD("within the lifetime", 0.05, turn("b", 300))
	f.wait(6 * time.Minute)
	f.expectInputUSD("after it", 1.5, turn("b", 300))
	f.expectInputUSD("within the hour", 0.05, turn("c", 3600))
}

func TestHitRatesAreLearnedAndOutlastARestart(t *testing.T) {
	f := start(t, cachingHosts)
	followUp := func(session string, after time.Duration) *pb.RouteRequest {
		f.bill(f.route(&pb.RouteRequest{SessionId: session, InputTokens: 10_000, Allow: []string{"keen"}}), &pb.Usage{InputTokens: 10_000})
		f.wait(after)
		return &pb.RouteRequest{SessionId: session, InputTokens: 10_000, Allow: []string{"keen"}}
	}
	for i := range 40 { // it hits half as often as it should, but keeps prompts for longer than it must
		for _, after := range []time.Duration{time.Second, 6 * time.Minute} {
			f.bill(f.route(followUp(fmt.Sprint(i, after), after)), &pb.Usage{InputTokens: 10_000, CachedInputTokens: int32(i%2) * 10_000})
		}
	}
	f.restart()
	f.expectInputUSD("soon after", 0.6, followUp("x", time.Second))
	f.expectInputUSD("long after", 0.65, followUp("y", 6*time.Minute))
}

func TestASwitchIsWeighedOverTheTurnsThatFollow(t *testing.T) {
	for turns, want := range map[int]string{2: "plain", 12: "keen"} {
		f := startAt(t, cachingHosts, "")
		converse := func(session, provider string, turns int) {
			for turn := range int32(turns) {
				reply := f.route(&pb.RouteRequest{SessionId: session, InputTokens: 100_000, Allow: []string{provider}})
				f.bill(reply, &pb.Usage{InputTokens: 100_000, CachedInputTokens: min(turn, 1) * 100_000})
			}
		}
		for i := range 10 {
			converse(fmt.Sprint("plain", i), "plain", turns)
			converse(fmt.Sprint("keen", i), "keen", turns)
		}
		// Moving costs $0.07 more on the second turn, and saves $0.045 on each one after.
		converse("a", "plain", 1)
		if got := f.route(&pb.RouteRequest{SessionId: "a", InputTokens: 100_000}).Provider; got != want {
			t.Errorf("where conversations last %d turns, the second went to %s", turns, got)
		}
	}
}
