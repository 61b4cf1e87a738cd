package controls

import (
	"fmt"
	"testing"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// cachingPair is close in price, so a lost prompt cache costs more than either saves.
const cachingPair = `
    seed: 1
    providers:
      - {id: small, price: {input: 0.9, cached_input: 0.09, output: 4}}
      - {id: large, price: {input: 1, cached_input: 0.1, output: 4}, capabilities: [vision]}
`

func TestASessionStaysUntilItsProviderIsIneligible(t *testing.T) {
	p := start(t, cachingPair)
	p.teach(map[string]float64{"small": 0.8, "large": 0.7})
	p.want(p.route(&pb.RouteRequest{SessionId: "a"}), "small", pb.Reason_REASON_BEST_SCORE)
	p.want(p.route(&pb.RouteRequest{SessionId: "a"}), "small", pb.Reason_REASON_SESSION)

	long := int32(50_000)
	p.want(p.route(&pb.RouteRequest{SessionId: "a", InputTokens: long, Require: []string{"vision"}}), "large", pb.Reason_REASON_CONSTRAINT)
	p.want(p.route(&pb.RouteRequest{SessionId: "a", InputTokens: long}), "large", pb.Reason_REASON_SESSION)
	p.want(p.route(&pb.RouteRequest{SessionId: "b", InputTokens: long}), "small", pb.Reason_REASON_BEST_SCORE)
}

func TestASessionMovesOnlyIfThatGainsMoreThanItsCacheIsWorth(t *testing.T) {
	p := start(t, cachingPair)
	p.teach(map[string]float64{"small": 0.9, "large": 0.3})
	secondTurn := func(tokens int32) *pb.RouteResponse {
		id := fmt.Sprint(tokens)
		p.route(&pb.RouteRequest{SessionId: id, InputTokens: tokens, Allow: []string{"large"}})
		return p.route(&pb.RouteRequest{SessionId: id, InputTokens: tokens})
	}
	// Moving gains 0.6 of $0.01, and costs $0.8 a million tokens.
	p.want(secondTurn(1000), "small", pb.Reason_REASON_BEST_SCORE)
	p.want(secondTurn(20_000), "large", pb.Reason_REASON_SESSION)
}

func TestASessionFollowsTheFallbackThatServed(t *testing.T) {
	p := start(t, cachingPair)
	turn := &pb.RouteRequest{SessionId: "a", InputTokens: 50_000}
	first := p.route(turn)
	p.report(first, &pb.FeedbackEvent{Provider: first.Fallbacks[0], Usage: &pb.Usage{InputTokens: turn.InputTokens}})
	p.want(p.route(turn), first.Fallbacks[0], pb.Reason_REASON_SESSION)
}

// converse holds a conversation of twenty turns with a pool that is untaught, and so keen to explore.
func converse(t *testing.T, session string) (hops int, costUSD float64) {
	p := start(t, cachingPair)
	var holder string
	for turn := range int32(20) {
		usage := &pb.Usage{InputTokens: 500 * (turn + 1), OutputTokens: 100}
		decision := p.route(&pb.RouteRequest{SessionId: session, InputTokens: usage.InputTokens})
		if decision.Provider == holder {
			usage.CachedInputTokens = 500 * turn
		} else if turn > 0 {
			hops++
		}
		holder = decision.Provider
		p.report(decision, &pb.FeedbackEvent{Usage: usage, Reward: new(float64(turn % 3 % 2))})
	}
	return hops, float64(p.status().Totals.Money.PaymentNanousd) / 1e9
}

const stayingWithLarge = (20*500*1 + 95_000*0.1 + 20*100*4) / 1e6

func TestATwentyTurnConversationDoesNotHop(t *testing.T) {
	if hops, costUSD := converse(t, "a"); hops > 0 || costUSD > stayingWithLarge+1e-9 {
		t.Errorf("%d hops, for $%v; staying costs at most $%v", hops, costUSD, stayingWithLarge)
	}
}

func TestTheSameTurnsHopWithoutASession(t *testing.T) {
	if hops, costUSD := converse(t, ""); hops == 0 || costUSD <= stayingWithLarge {
		t.Errorf("%d hops for $%v: the pool gave the session no reason to move", hops, costUSD)
	}
}
