package usage

import (
	"cmp"
	"slices"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// anthropicCacheKeys mark a usage whose input_tokens leaves the cache out. The last is Bedrock's.
var anthropicCacheKeys = []string{"cache_read_input_tokens", "cache_creation_input_tokens", "cache_creation", "cacheWriteInputTokens"}

func readAnthropic(o object) *routerdv1.Usage {
	short, long := writesByLifetime(o.child("cache_creation"))
	for _, write := range o.list("cacheDetails") {
		if write.name("ttl") == "1h" {
			long = write.count("inputTokens")
		}
	}
	u := &routerdv1.Usage{
		OutputTokens:        o.count("output_tokens"),
		CachedInputTokens:   o.count("cache_read_input_tokens"),
		CacheWriteTokens:    max(o.count("cache_creation_input_tokens", "cacheWriteInputTokens"), saturate(sum(short, long))),
		CacheWrite_1HTokens: long,
		ReasoningTokens:     o.child("output_tokens_details").count("thinking_tokens"),
	}
	u.InputTokens = saturate(sum(o.count("input_tokens"), u.CachedInputTokens, u.CacheWriteTokens))
	return fit(u)
}

// addIterations adds Anthropic's iterations to u. Its totals cover the turns of the answer,
// and leave out compactions, advisors and the attempts of a model that declined.
func addIterations(u *routerdv1.Usage, o object) {
	turns, others := &routerdv1.Usage{}, &routerdv1.Usage{}
	for _, iteration := range o.list("iterations") {
		if kind := iteration.name("type"); kind == "message" || kind == "fallback_message" {
			add(turns, readAnthropic(iteration), 1)
		} else {
			add(others, readAnthropic(iteration), 1)
		}
	}
	ofTurns := counts(turns)
	for i, n := range counts(u) {
		*n = max(*n, *ofTurns[i])
	}
	add(u, others, 1)
	noteIterations(fit(u), o)
}

// noteIterations lists the iterations as steps of u, whose totals include them.
// Of too many, the longest are kept, and the others are priced together.
func noteIterations(u *routerdv1.Usage, o object) {
	iterations := o.list("iterations")
	if len(iterations) == 1 && iterations[0].name("type") == "message" {
		return
	}
	// The first turn is that of the model that was asked, whose price needs no name.
	var asked string
	if first := slices.IndexFunc(iterations, func(o object) bool { return o.name("type") == "message" }); first >= 0 {
		asked = iterations[first].name("model")
	}
	for _, iteration := range iterations {
		step := readAnthropic(iteration)
		if model := iteration.name("model"); model != asked {
			step.Model = model
		}
		u.Steps = append(u.Steps, step)
	}
	if len(u.Steps) > maxSteps {
		slices.SortStableFunc(u.Steps, func(a, b *routerdv1.Usage) int { return cmp.Compare(b.InputTokens, a.InputTokens) })
		u.Steps = u.Steps[:maxSteps]
	}
	if len(u.Steps) == 0 {
		return
	}
	// Iterations do not say which of their output was thinking, and it has the price of other output.
	u.ReasoningTokens = 0
	if Check(u) != nil {
		u.Steps = nil
	}
}
