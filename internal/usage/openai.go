package usage

import routerdv1 "github.com/routerd/routerd/proto/routerd/v1"

// readOpenAI reads the usage of Chat and Responses, with the keys that other providers and LiteLLM add to them.
func readOpenAI(o object) *routerdv1.Usage {
	in := o.child("prompt_tokens_details", "input_tokens_details", "input_token_details", "prompt_token_details")
	out := o.child("completion_tokens_details", "output_tokens_details", "output_token_details")
	cached := in.child("cached_tokens_details")
	short, long := writesByLifetime(in.child("cache_write_tokens_details", "cache_creation_token_details", "cache_creation"))
	if short+long == 0 {
		short, long = writesByLifetime(o.child("cache_creation"))
	}
	u := &routerdv1.Usage{
		InputTokens:  o.count("prompt_tokens", "input_tokens"),
		OutputTokens: o.count("completion_tokens", "output_tokens"),
		CachedInputTokens: max(in.count("cached_tokens"), o.count("cache_read_input_tokens"),
			o.count("prompt_cache_hit_tokens", "cached_tokens", "num_cached_tokens", "cached_prompt_tokens", "cached_input_tokens")),
		CacheWriteTokens: max(in.count("cache_write_tokens"), in.count("cache_creation_tokens", "cache_creation_input_tokens"),
			o.count("cache_creation_input_tokens", "cache_write_tokens"), saturate(sum(short, long))),
		CacheWrite_1HTokens: long,
		CachedAudioTokens:   cached.count("audio_tokens"),
		AudioInputTokens:    in.count("audio_tokens") - cached.count("audio_tokens"),
		ImageInputTokens:    in.count("image_tokens") - cached.count("image_tokens"),
		ReasoningTokens:     max(out.count("reasoning_tokens", "thinking_tokens"), o.count("reasoning_tokens")),
		AudioOutputTokens:   out.count("audio_tokens"),
		ImageOutputTokens:   out.count("image_tokens"),
	}
	// LiteLLM leaves in Gemini's total the search results that Google does not charge for.
	reconcile(u, int64(o.count("total_tokens"))-int64(in.count("tool_use_tokens")))
	return fit(u)
}

// reconcile adds to the totals what a provider counted beside them, where OpenAI counts it within.
// Hosts of Claude leave the cache out of prompt_tokens. xAI and Perplexity leave reasoning out of
// completion_tokens, and Gemini's Chat endpoint shows it only in total_tokens.
func reconcile(u *routerdv1.Usage, total int64) {
	uncounted := total - sum(u.InputTokens, u.OutputTokens)
	cache, reasoning := sum(u.CachedInputTokens, u.CacheWriteTokens), int64(u.ReasoningTokens)
	if cache > int64(u.InputTokens) || (uncounted == cache && uncounted != reasoning) || uncounted == cache+reasoning {
		u.InputTokens = saturate(int64(u.InputTokens) + cache)
		uncounted -= cache
	}
	switch {
	case uncounted > 0:
		u.OutputTokens = saturate(int64(u.OutputTokens) + uncounted)
		u.ReasoningTokens = max(u.ReasoningTokens, saturate(uncounted))
	case u.ReasoningTokens > u.OutputTokens:
		u.OutputTokens = saturate(int64(u.OutputTokens) + reasoning)
	}
}

// writesByLifetime splits cache writes into those kept for under an hour and the others.
func writesByLifetime(o object) (short, long int32) {
	short = saturate(sum(o.count("ephemeral_5m_input_tokens"), o.count("ephemeral_30m_input_tokens", "ttl_30m_tokens")))
	return short, saturate(sum(o.count("ephemeral_1h_input_tokens"), o.count("ephemeral_12h_input_tokens", "ttl_12h_tokens")))
}
