package embed

import "unicode/utf8"

// EstimateTokens guesses how many tokens a provider will count in the input's text: four ASCII
// bytes or three others to a token, and four tokens to frame a message. It samples a long text.
func EstimateTokens(in Input) int {
	const tokensPerMessage = 4
	tokens := textTokens(in.Prompt)
	for _, m := range in.Messages {
		tokens += tokensPerMessage + textTokens(m.Content)
	}
	return tokens
}

func textTokens(text string) int {
	const maxSamples = 256
	if text == "" {
		return 0
	}
	samples, wide := 0, 0
	for i, stride := 0, len(text)/maxSamples+1; i < len(text); i += stride {
		samples++
		if text[i] >= utf8.RuneSelf {
			wide++
		}
	}
	twelfths := len(text) * (3*samples + wide) / samples
	return (twelfths + 11) / 12
}
