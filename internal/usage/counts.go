package usage

import (
	"math"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

var countNames = [...]string{
	"input_tokens", "output_tokens", "cached_input_tokens", "cache_write_tokens", "cache_write_1h_tokens",
	"audio_input_tokens", "image_input_tokens", "cached_audio_tokens",
	"reasoning_tokens", "audio_output_tokens", "image_output_tokens", "web_searches",
}

// counts returns the counts of u in the order of countNames.
func counts(u *routerdv1.Usage) [len(countNames)]*int32 {
	return [...]*int32{
		&u.InputTokens, &u.OutputTokens, &u.CachedInputTokens, &u.CacheWriteTokens, &u.CacheWrite_1HTokens,
		&u.AudioInputTokens, &u.ImageInputTokens, &u.CachedAudioTokens,
		&u.ReasoningTokens, &u.AudioOutputTokens, &u.ImageOutputTokens, &u.WebSearches,
	}
}

// Rest returns the counts of u that none of its steps accounts for.
func Rest(u *routerdv1.Usage) *routerdv1.Usage {
	rest := &routerdv1.Usage{}
	add(rest, u, 1)
	for _, step := range u.Steps {
		add(rest, step, -1)
	}
	return rest
}

// add adds the counts of part to total with a sign of 1, or takes them out with -1.
func add(total, part *routerdv1.Usage, sign int64) {
	from := counts(part)
	for i, n := range counts(total) {
		*n = saturate(int64(*n) + sign*int64(*from[i]))
	}
}

func sum(counts ...int32) (total int64) {
	for _, n := range counts {
		total += int64(n)
	}
	return total
}

func saturate(n int64) int32 { return int32(max(min(n, math.MaxInt32), math.MinInt32)) }

// fit cuts the parts of each total down to it, in order of how surely providers count them.
// They overlap where a provider counts cached audio both as cached and as audio.
func fit(u *routerdv1.Usage) *routerdv1.Usage {
	within := func(total int32, parts ...*int32) {
		for _, part := range parts {
			*part = max(min(*part, total), 0)
			total -= *part
		}
	}
	within(u.InputTokens, &u.CachedInputTokens, &u.CacheWriteTokens, &u.AudioInputTokens, &u.ImageInputTokens)
	within(u.CacheWriteTokens, &u.CacheWrite_1HTokens)
	within(u.CachedInputTokens, &u.CachedAudioTokens)
	within(u.OutputTokens, &u.AudioOutputTokens, &u.ImageOutputTokens, &u.ReasoningTokens)
	return u
}
