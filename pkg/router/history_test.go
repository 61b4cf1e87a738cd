package router_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// traffic plays requests whose answers are right or wrong by chance.
type traffic struct {
	*fixture
	seed uint64
	rng  *rand.Rand
	// skill is the chance of a right answer.
	skill func(provider string, req *pb.RouteRequest) float64
	// distort, if set, changes an event before it is sent.
	distort func(event *pb.FeedbackEvent, strong bool)
}

func newTraffic(t *testing.T, seed uint64, settings string, skills map[string]float64) *traffic {
	return &traffic{
		fixture: startAt(t, seededPool(seed, settings), ""), seed: seed, rng: rand.New(rand.NewPCG(seed, 0)),
		skill: func(provider string, _ *pb.RouteRequest) float64 { return skills[provider] },
	}
}

func seededPool(seed uint64, settings string) string {
	return fmt.Sprintf("pools:\n  default:\n    seed: %d\n%s", seed, settings)
}

const cheapAndStrong = `
    providers:
      - {id: cheap, price: {input: 0.15, output: 0.6}}
      - {id: strong, price: {input: 2.5, output: 10}}
`

func (tr *traffic) reload(settings string) {
	if err := tr.Reload(parse(tr.t, seededPool(tr.seed, settings))); err != nil {
		tr.t.Fatal(err)
	}
}

// serve routes a request and reports its answer.
func (tr *traffic) serve(req *pb.RouteRequest) (provider string) {
	tr.wait(time.Second)
	decision := tr.route(req)
	event := &pb.FeedbackEvent{DecisionId: decision.DecisionId, Reward: new(0.0), Usage: &pb.Usage{InputTokens: 20, OutputTokens: 50 + tr.rng.Int32N(100)}}
	if tr.rng.Float64() < tr.skill(decision.Provider, req) {
		*event.Reward = 1
	}
	if tr.distort != nil {
		tr.distort(event, decision.Provider == "strong")
	}
	tr.expect(applied, event)
	return decision.Provider
}

func (tr *traffic) question() *pb.RouteRequest {
	return &pb.RouteRequest{Prompt: userTurns[tr.rng.IntN(len(userTurns))]}
}

// share serves n questions, and returns the share of them that a provider got.
func (tr *traffic) share(provider string, n int) float64 {
	won := 0
	for range n {
		if tr.serve(tr.question()) == provider {
			won++
		}
	}
	return float64(won) / float64(n)
}

func (tr *traffic) expectShare(provider string, n int, least float64) {
	tr.t.Helper()
	got := tr.share(provider, n)
	tr.t.Logf("%s got %.3f of %d requests", provider, got, n)
	if got < least {
		tr.t.Errorf("want at least %v", least)
	}
}

func TestSlowTheBaselineOfAnUnscoredShadowRunIsNotLockedOut(t *testing.T) {
	const pool = cheapAndStrong + "      - {id: middling, price: {input: 0.5, output: 1.5}}\n"
	tr := newTraffic(t, 1, pool+"    baseline: {provider: strong, share: 1}", map[string]float64{"strong": 0.9, "middling": 0.65, "cheap": 0.55})
	mishaps["no rewards"](tr, 3000)
	tr.reload(pool)
	tr.expectShare("strong", 6000, 0.9)
}

func TestSlowDecisionsThatNeverGetARewardAreOutlived(t *testing.T) {
	for _, unanswered := range []int{0, 50, 2000} {
		t.Run(fmt.Sprint(unanswered), func(t *testing.T) {
			tr := newTraffic(t, 1, cheapAndStrong, map[string]float64{"strong": 0.95, "cheap": 0.6})
			mishaps["no feedback"](tr, unanswered)
			tr.expectShare("strong", 2000, 0.9)
		})
	}
}

func TestSlowAWildLengthIsBilledAndOutlived(t *testing.T) {
	for _, before := range []int{0, 5, 500} {
		t.Run(fmt.Sprint("after ", before), func(t *testing.T) {
			tr := newTraffic(t, 1, cheapAndStrong, map[string]float64{"strong": 0.95, "cheap": 0.6})
			tr.share("strong", before)
			tr.expect(applied, &pb.FeedbackEvent{DecisionId: tr.routeTo("strong"), Usage: &pb.Usage{OutputTokens: 10_000_000}})
			if billed := tr.status().GetTotals().GetMoney().GetPaymentNanousd(); billed < 100e9 {
				t.Errorf("$100 of tokens were billed as %d nanodollars", billed)
			}
			tr.expectShare("strong", 2000, 0.8)
		})
	}
}

func TestSlowAnUnluckyStartOnHardPromptsIsOutlived(t *testing.T) {
	const requests, counted = 1000, 200
	for seed := range uint64(8) {
		tr, zeros, hard := newTraffic(t, seed, cheapAndStrong, nil), 2, false
		tr.skill = func(provider string, _ *pb.RouteRequest) float64 {
			switch {
			case hard && provider == "cheap":
				return 0.25
			case hard && zeros > 0:
				zeros--
				return 0
			default:
				return 0.9
			}
		}
		var strong [2]float64 // its share of the easy prompts, and of the hard
		for n := range requests {
			prompt := fmt.Sprintf("Say hello to %s.", userNames[tr.rng.IntN(len(userNames))])
			if hard = n%2 == 1; hard {
				prompt = fmt.Sprintf("Prove that the integral of x^%d converges, and derive its bound step by step.", tr.rng.IntN(90))
			}
			if tr.serve(&pb.RouteRequest{Prompt: prompt}) == "strong" && n >= requests-counted {
				strong[n%2] += 2.0 / counted
			}
		}
		if strong[0] > 0.3 || strong[1] < 0.7 {
			t.Errorf("seed %d: the strong provider gets %.2f of the easy prompts and %.2f of the hard", seed, strong[0], strong[1])
		}
	}
}

// mishaps are spells of trouble for the strong provider. Some leave the pool to be configured again.
var mishaps = map[string]func(tr *traffic, requests int){
	"no rewards": func(tr *traffic, requests int) {
		tr.spell(requests, func(event *pb.FeedbackEvent, _ bool) { event.Reward = nil })
	},
	"no feedback": func(tr *traffic, requests int) {
		for range requests {
			tr.route(tr.question())
		}
	},
	"late rewards": func(tr *traffic, requests int) {
		var late []*pb.FeedbackEvent
		tr.spell(requests, func(event *pb.FeedbackEvent, _ bool) {
			late, event.Reward = append(late, &pb.FeedbackEvent{DecisionId: event.DecisionId, Reward: event.Reward}), nil
		})
		tr.send(late...)
	},
	"wild lengths": func(tr *traffic, requests int) {
		tr.spell(requests, func(event *pb.FeedbackEvent, strong bool) {
			if strong && tr.rng.IntN(3) == 0 {
				event.Usage.OutputTokens = 10_000_000
			}
		})
	},
	"bad luck": func(tr *traffic, requests int) {
		tr.spell(requests, func(event *pb.FeedbackEvent, strong bool) {
			if strong {
				*event.Reward = 0
			}
		})
	},
	"an outage": func(tr *traffic, requests int) {
		tr.spell(requests, func(event *pb.FeedbackEvent, strong bool) {
			if strong {
				event.Reward, event.Usage, event.Outcome = nil, nil, pb.Outcome_OUTCOME_ERROR
			}
		})
	},
	"shadow mode": func(tr *traffic, requests int) {
		tr.reload(cheapAndStrong + "    baseline: {provider: cheap, share: 1}")
		tr.spell(requests, func(*pb.FeedbackEvent, bool) {})
	},
	"a wrong price": func(tr *traffic, requests int) {
		tr.reload(strings.Replace(cheapAndStrong, "output: 10}", "output: 10000}", 1))
		tr.spell(requests, func(*pb.FeedbackEvent, bool) {})
	},
	"absence from the pool": func(tr *traffic, requests int) {
		tr.reload(strings.Replace(cheapAndStrong, "strong", "other", 1))
		tr.spell(requests, func(*pb.FeedbackEvent, bool) {})
	},
}

// spell serves some requests with their feedback distorted.
func (tr *traffic) spell(requests int, distort func(event *pb.FeedbackEvent, strong bool)) {
	tr.distort = distort
	tr.share("strong", requests)
	tr.distort = nil
}

// The test of the same name in package mech covers many more histories, and several kinds of prompt.
func TestSlowNoHistoryEndsAProvidersChances(t *testing.T) {
	const window, promised = 250, 3000 // rewards
	names := slices.Sorted(maps.Keys(mishaps))
	for seed := range 2 * len(names) {
		tr := newTraffic(t, uint64(seed), cheapAndStrong, map[string]float64{"strong": 0.9, "cheap": 0.5})
		var history []any
		for _, name := range []string{names[tr.rng.IntN(len(names))], names[seed%len(names)]} {
			requests := []int{10, 100, 600}[tr.rng.IntN(3)]
			history = append(history, name, requests)
			mishaps[name](tr, requests)
			tr.reload(cheapAndStrong)
		}
		wait := window
		for wait <= promised && tr.share("strong", window) < 0.7 {
			wait += window
		}
		t.Logf("%d rewards after %v", wait, history)
		if wait > promised {
			t.Errorf("seed %d: locked out after %v", seed, history)
		}
	}
}

// conversations plays n of four turns, and returns the share of each turn that the strong provider
// got, and the share of later turns that changed provider.
func (tr *traffic) conversations(n int) (strong [4]float64, moves float64) {
	for range n {
		id, messages, holder := fmt.Sprint(tr.rng.Uint64()), []*pb.Message(nil), ""
		for turn := range strong {
			messages = append(messages, &pb.Message{Role: "user", Content: tr.question().Prompt})
			provider := tr.serve(&pb.RouteRequest{SessionId: id, Messages: messages})
			if provider == "strong" {
				strong[turn] += 1 / float64(n)
			}
			if turn > 0 && provider != holder {
				moves += 1 / float64(n*(len(strong)-1))
			}
			messages, holder = append(messages, &pb.Message{Role: "assistant", Content: "Here it is."}), provider
		}
	}
	return strong, moves
}

func TestSlowWhatLaterTurnsNeedIsLearned(t *testing.T) {
	for seed := range uint64(4) {
		tr := newTraffic(t, seed, cheapAndStrong, nil)
		tr.skill = func(provider string, req *pb.RouteRequest) float64 {
			if opening := len(req.Messages) == 1; opening == (provider == "cheap") {
				return 0.9
			}
			return 0.4
		}
		tr.conversations(400)
		strong, _ := tr.conversations(100)
		t.Logf("seed %d: the strong provider's share of each turn is %.2f", seed, strong)
		if strong[0] > 0.3 || min(strong[1], strong[2], strong[3]) < 0.7 {
			t.Error("want the cheap one to open, and the strong one to go on")
		}
	}
}

func TestSlowConversationsAreSeldomMovedToExplore(t *testing.T) {
	tr := newTraffic(t, 1, cheapAndStrong, map[string]float64{"strong": 0.8, "cheap": 0.7})
	if _, moves := tr.conversations(500); moves > 0.03 {
		t.Errorf("%.3f of later turns changed provider", moves)
	}
}

func TestSlowFourEqualHostsArePaidLittleMoreThanTheSecondBid(t *testing.T) {
	const requests = 6000
	pool := "    payment: critical\n    providers:\n"
	for i, bid := range []float64{0.4, 0.5, 0.7, 0.9} {
		pool += fmt.Sprintf("      - {id: host%d, model: m, price: {input: 1, output: 2}, bidding: {floor: 0.3, bid: %v}}\n", i, bid)
	}
	tr := newTraffic(t, 1, pool, nil)
	tr.skill = func(string, *pb.RouteRequest) float64 { return 0.8 }
	tr.share("host0", requests)
	status := tr.status()
	paid := float64(status.GetTotals().GetMoney().GetPaymentNanousd()) / float64(status.GetTotals().GetMoney().GetListCostNanousd())
	t.Logf("paid %.3f of list", paid)
	if paid > 0.6 || status.Guarantee != pb.Guarantee_GUARANTEE_WHOLE_RUN {
		t.Errorf("want at most 0.6, with the whole-run guarantee; the guarantee is %v", status.Guarantee)
	}
}
