package demo

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/cespare/xxhash/v2"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// The simulated providers. The router knows their prices, and none of their skills.
const (
	mini      = "sim-mini"
	coderEast = "sim-coder-east"
	coderWest = "sim-coder-west"
	// Strongest has the highest mean reward on every kind of prompt.
	Strongest = "sim-strong"

	coder = "sim-coder" // the model that both hosts serve
)

// Providers lists the simulated providers.
var Providers = []string{mini, coderEast, coderWest, Strongest}

type provider struct {
	model           string
	input, output   float64 // USD per million tokens
	tokensPerSecond float64
}

var providers = map[string]provider{
	mini:      {mini, 0.15, 0.6, 240},
	coderEast: {coder, 0.5, 2, 150},
	coderWest: {coder, 0.8, 3.2, 110},
	Strongest: {Strongest, 3, 15, 70},
}

// kind is the traffic of one app.
type kind struct {
	name, system string
	skill        map[string]float64 // each model's mean reward
	outputTokens float64
	forms        []string // each with a %s for a subject; every # becomes a number
	subjects     []string
}

var kinds = []kind{
	{
		name: "chat", system: "You are a friendly companion. Keep it light and brief.", outputTokens: 350,
		skill: map[string]float64{mini: 0.89, coder: 0.70, Strongest: 0.90},
		forms: []string{
			"Hello! Any advice on %s?", "Can you recommend something for %s? Thanks!",
			"My friend and I have # minutes. Quick tips for %s?", "hey, what should I know about %s",
		},
		subjects: []string{"a weekend trip", "dinner with my family", "a birthday gift", "a movie night", "walking the dog", "a garden party"},
	},
	{
		name: "code", system: "Act as a senior engineer, and reply with working code.", outputTokens: 450,
		skill: map[string]float64{mini: 0.50, coder: 0.90, Strongest: 0.91},
		forms: []string{
			"Write a Python function to %s.", "Implement this in TypeScript, with tests: %s.",
			"Debug my code, which should %s:\n```\nfor (let i = 0; i <= #; i++) { out.push(xs[i]); }\n```",
			"Refactor `def run(items):` so that it can %s without recursion.",
		},
		subjects: []string{"merge two sorted lists", "parse a JSON string", "retry an API call", "flatten a nested array", "reverse a linked list"},
	},
	{
		name: "maths", system: "Tutor a student of calculus, one step at a time.", outputTokens: 300,
		skill: map[string]float64{mini: 0.25, coder: 0.40, Strongest: 0.89},
		forms: []string{
			"Find %s of f(x) = #x^3 - #x + #.", "Given the polynomial #x^2 + #x - #, solve for %s and prove your result.",
			"Let g(x) = sin(#x) / (x + #). What is %s? Show each equation.",
		},
		subjects: []string{"the derivative", "the integral from 0 to #", "every real root", "the limit as x approaches #"},
	},
	{
		name: "writing", system: "Help an author find vivid words in their own voice.", outputTokens: 300,
		skill: map[string]float64{mini: 0.70, coder: 0.50, Strongest: 0.90},
		forms: []string{
			"Write a short story about %s.", "Draft a poem in a wistful tone about %s.",
			"Imagine %s, and write the opening paragraph of the novel.", "Rewrite my essay on %s as a dialogue between two characters.",
		},
		subjects: []string{"a lighthouse keeper", "the last train of the night", "a letter never sent", "an island that moves", "two rival bakers"},
	},
}

// query is a prompt. All that a provider makes of it follows from its text, so a trial that repeats
// it gets the answer that a user would have.
type query struct {
	kind   *kind
	prompt string
}

func newQuery(rng *rand.Rand) query {
	k := &kinds[rng.IntN(len(kinds))]
	prompt := fmt.Sprintf(k.forms[rng.IntN(len(k.forms))]+" [ticket #-#]", k.subjects[rng.IntN(len(k.subjects))])
	for strings.Contains(prompt, "#") {
		prompt = strings.Replace(prompt, "#", fmt.Sprint(2+rng.IntN(60)), 1)
	}
	return query{k, prompt}
}

// luck returns a number from -1 to 1 that depends only on the prompt and on what it is for.
func (q query) luck(purpose string) float64 {
	return float64(int64(xxhash.Sum64String(purpose+q.prompt))) / (1 << 63)
}

func (q query) reward(id string) float64 {
	const spread = 0.09 // keeps every reward within 0 and 1
	model := providers[id].model
	return q.kind.skill[model] + spread*q.luck(model)
}

func (q query) usage() *routerdv1.Usage {
	return &routerdv1.Usage{InputTokens: int32(len(q.kind.system+q.prompt) / 4), OutputTokens: int32(q.kind.outputTokens * (1 + q.luck("length")/2))}
}

func (q query) seconds(id string) float64 {
	return float64(q.usage().OutputTokens) / providers[id].tokensPerSecond * (1 + q.luck("speed")/3)
}

func (q query) costUSD(id string) float64 {
	usage, p := q.usage(), providers[id]
	return (float64(usage.InputTokens)*p.input + float64(usage.OutputTokens)*p.output) / 1e6
}
