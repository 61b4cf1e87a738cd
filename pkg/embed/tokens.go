package embed

import "github.com/routerd/routerd/internal/tokens"

// EstimateTokens guesses how many tokens a provider will count in the input's text.
func EstimateTokens(in Input) int {
	const tokensPerMessage = 4 // frame it
	var c tokens.Counter
	c.Add(in.Prompt)
	for _, m := range in.Messages {
		c.AddTokens(tokensPerMessage, tokensPerMessage)
		c.Add(m.Content)
	}
	likely, _ := c.Total()
	return likely
}
