package demo

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// The simulated providers. The router knows their prices, and none of their skills.
const (
	bidder = "simulated-bidder"
	coder  = "simulated-coder"
	mini   = "simulated-mini"
	// Strongest has the highest mean reward on every kind of prompt.
	Strongest = "simulated-strong"
)

// Providers lists the simulated providers.
var Providers = []string{mini, coder, bidder, Strongest}

// The price of Strongest and of the bidder, in USD per million tokens.
const topInputPrice, topOutputPrice = 3, 15

// config scales cooldowns to the demo's length, so that an outage fits into it.
func config(length time.Duration) string {
	return fmt.Sprintf(`
log: {level: warn}
pools:
  default:
    value_usd: 0.015
    payment: critical
    seed: 1
    baseline: {provider: %[4]s, share: 0.05}
    health: {cooldown: %[7]s, max_cooldown: %[7]s}
    providers:
      - {id: %[1]s, price: {input: 0.15, output: 0.6}}
      - {id: %[2]s, price: {input: 0.8, output: 3.2}}
      - {id: %[3]s, price: {input: %[5]d, output: %[6]d}, bidding: {floor: 0.3}}
      - {id: %[4]s, price: {input: %[5]d, output: %[6]d}}
`, mini, coder, bidder, Strongest, topInputPrice, topOutputPrice, max(time.Millisecond, length/15))
}

// kind is a family of prompts. Its name is for the report: the router sees only the text.
type kind struct {
	name         string
	skill        map[string]float64 // each provider's mean reward
	outputTokens float64
	forms        []string // each with a %s for a subject; every # becomes a number
	subjects     []string
}

var kinds = []kind{
	{
		name: "chat", outputTokens: 350,
		skill: map[string]float64{mini: 0.90, coder: 0.65, bidder: 0.87, Strongest: 0.93},
		forms: []string{
			"Hello! Any advice on %s?", "Can you recommend something for %s? Thanks!",
			"My friend and I have # minutes. Quick tips for %s?", "hey, what should I know about %s",
		},
		subjects: []string{"a weekend trip", "dinner with my family", "a birthday gift", "a movie night", "walking the dog", "a garden party"},
	},
	{
		name: "code", outputTokens: 450,
		skill: map[string]float64{mini: 0.60, coder: 0.92, bidder: 0.85, Strongest: 0.94},
		forms: []string{
			"Write a Python function to %s.", "Implement this in TypeScript, with tests: %s.",
			"Debug my code, which should %s:\n```\nfor (let i = 0; i <= #; i++) { out.push(xs[i]); }\n```",
			"Refactor `def run(items):` so that it can %s without recursion.",
		},
		subjects: []string{"merge two sorted lists", "parse a JSON string", "retry an API call", "flatten a nested array", "reverse a linked list"},
	},
	{
		name: "maths", outputTokens: 400,
		skill: map[string]float64{mini: 0.30, coder: 0.35, bidder: 0.87, Strongest: 0.92},
		forms: []string{
			"Find %s of f(x) = #x^3 - #x + #.", "Given the polynomial #x^2 + #x - #, solve for %s and prove your result.",
			"Let g(x) = sin(#x) / (x + #). What is %s? Show each equation.",
		},
		subjects: []string{"the derivative", "the integral from 0 to #", "every real root", "the limit as x approaches #"},
	},
	{
		name: "writing", outputTokens: 400,
		skill: map[string]float64{mini: 0.35, coder: 0.35, bidder: 0.89, Strongest: 0.93},
		forms: []string{
			"Write a short story about %s.", "Draft a poem in a wistful tone about %s.",
			"Imagine %s, and write the opening paragraph of the novel.", "Rewrite my essay on %s as a dialogue between two characters.",
		},
		subjects: []string{"a lighthouse keeper", "the last train of the night", "a letter never sent", "an island that moves", "two rival bakers"},
	},
}

// query is a prompt, with the luck that any provider would have on it.
type query struct {
	kind   *kind
	prompt string
	usage  *routerdv1.Usage
	luck   float64
}

func newQuery(rng *rand.Rand) query {
	k := &kinds[rng.IntN(len(kinds))]
	prompt := fmt.Sprintf(k.forms[rng.IntN(len(k.forms))], k.subjects[rng.IntN(len(k.subjects))])
	for strings.Contains(prompt, "#") {
		prompt = strings.Replace(prompt, "#", fmt.Sprint(2+rng.IntN(60)), 1)
	}
	usage := &routerdv1.Usage{InputTokens: int32(len(prompt) / 4), OutputTokens: int32(k.outputTokens * (0.5 + rng.Float64()))}
	return query{kind: k, prompt: prompt, usage: usage, luck: rng.Float64()}
}

// reward is 1 for an answer that pleased, and otherwise 0.
func (q query) reward(provider string) float64 {
	if q.luck < q.kind.skill[provider] {
		return 1
	}
	return 0
}

func (q query) topPriceUSD() float64 {
	return float64(q.usage.InputTokens*topInputPrice+q.usage.OutputTokens*topOutputPrice) / 1e6
}
