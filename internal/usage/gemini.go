package usage

import routerdv1 "github.com/routerd/routerd/proto/routerd/v1"

// readGemini reads usageMetadata. The prompt includes the cache but not the results of tools.
// The candidates include thoughts only where the total says so.
func readGemini(o object) *routerdv1.Usage {
	prompt, cache := o.list("promptTokensDetails"), o.list("cacheTokensDetails")
	answer := o.list("candidatesTokensDetails", "responseTokensDetails")
	u := &routerdv1.Usage{
		InputTokens:       saturate(sum(o.count("promptTokenCount"), o.count("toolUsePromptTokenCount"))),
		OutputTokens:      o.count("candidatesTokenCount", "responseTokenCount"),
		CachedInputTokens: o.count("cachedContentTokenCount"),
		CachedAudioTokens: ofModality(cache, "audio"),
		AudioInputTokens:  ofModality(prompt, "audio") - ofModality(cache, "audio"),
		ImageInputTokens:  ofModality(prompt, "image") - ofModality(cache, "image"),
		ReasoningTokens:   o.count("thoughtsTokenCount"),
		AudioOutputTokens: ofModality(answer, "audio"),
		ImageOutputTokens: ofModality(answer, "image"),
	}
	if int64(o.count("totalTokenCount")) != sum(u.InputTokens, u.OutputTokens) {
		u.OutputTokens = saturate(sum(u.OutputTokens, u.ReasoningTokens))
	}
	return fit(u)
}

func ofModality(details []object, modality string) (tokens int32) {
	for _, detail := range details {
		if detail.name("modality") == modality {
			tokens = saturate(sum(tokens, detail.count("tokenCount")))
		}
	}
	return tokens
}
