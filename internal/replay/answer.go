package replay

import (
	"github.com/routerd/routerd/internal/dataset"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// answer is what one provider gives for one prompt. The zero value is no answer.
type answer struct {
	served  bool
	reward  float64
	costUSD float64
}

// utility is in points: hundredths of a reward.
func (a answer) utility(valueUSD float64) float64 { return 100 * (a.reward - a.costUSD/valueUSD) }

// answers returns each provider's answer at list price, at a position in the stream.
// One that has not joined, or whose context window is too small, gives none.
func (p Plan) answers(row dataset.Row, at int) []answer {
	answers := make([]answer, len(p.Pool.Providers))
	for i, provider := range p.Pool.Providers {
		if !p.joined(provider.ID, at) || provider.ContextWindow != nil && *provider.ContextWindow < int(row.InputTokens) {
			continue
		}
		list := &routerdv1.Price{Input: *provider.Price.Input, Output: *provider.Price.Output}
		answers[i] = p.answer(row, at, provider.ID, list)
	}
	return answers
}

func (p Plan) answer(row dataset.Row, at int, provider string, price *routerdv1.Price) answer {
	outcome := row.Outcomes[provider]
	for _, s := range p.Scalings {
		if s.Provider == provider && at >= s.From && at < s.To {
			outcome.Reward = min(1, outcome.Reward*s.Factor)
		}
	}
	cost := (float64(row.InputTokens)*price.GetInput() + float64(outcome.OutputTokens)*price.GetOutput()) / 1e6
	return answer{served: true, reward: outcome.Reward, costUSD: cost}
}
