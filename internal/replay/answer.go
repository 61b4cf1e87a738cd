package replay

import (
	"time"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/pkg/router"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// answer is what one provider gives for one prompt. The zero value is no answer.
type answer struct {
	served  bool
	reward  float64
	grade   *float64 // what the router can be taught of it
	costUSD float64
}

// utility is in points: hundredths of a reward.
func (a answer) utility(valueUSD float64) float64 { return 100 * (a.reward - a.costUSD/valueUSD) }

// answers returns each provider's answer at list price, at a position in the stream.
// One that has not joined, or that cannot take so long a prompt, gives none.
func (p Plan) answers(row dataset.Row, at int) []answer {
	answers := make([]answer, len(p.Pool.Providers))
	tooShort := func(limit *int) bool { return limit != nil && *limit < int(row.InputTokens) }
	for i, provider := range p.Pool.Providers {
		if p.joined(provider.ID, at) && !tooShort(provider.ContextWindow) && !tooShort(provider.MaxInputTokens) {
			answers[i] = p.answer(row, at, provider)
		}
	}
	return answers
}

// answer is at list price.
func (p Plan) answer(row dataset.Row, at int, provider router.ProviderConfig) answer {
	factor := 1.0
	for _, s := range p.Scalings {
		if s.Provider == provider.ID && at >= s.From && at < s.To {
			factor *= s.Factor
		}
	}
	outcome := row.Outcomes[provider.ID]
	a := answer{served: true, reward: min(1, factor*outcome.Reward), costUSD: listCost(provider, row.Usage(provider.ID))}
	if !p.LearnGrades {
		a.grade = new(a.reward)
	} else if outcome.Grade != nil {
		a.grade = new(min(1, factor**outcome.Grade))
	}
	return a
}

// listCost applies no off-peak price, since a row has no time.
func listCost(provider router.ProviderConfig, usage *routerdv1.Usage) float64 {
	cost, _ := provider.Price.CostUSD(usage, time.Time{}) // the pool and the rows have been checked
	return cost
}

// paidShare returns the share of its list price that a decision pays the provider.
func (p Plan) paidShare(row dataset.Row, provider router.ProviderConfig, quote *routerdv1.Price) float64 {
	// A posted price with tiers is quoted lower off peak, which would favour the router over the single providers.
	if provider.Price.Tiers != nil && provider.Bidding == nil && p.BidFloor == nil {
		return 1
	}
	const output = 1_000_000
	listed := listCost(provider, &routerdv1.Usage{InputTokens: row.InputTokens, OutputTokens: output}) - listCost(provider, &routerdv1.Usage{})
	if listed == 0 {
		return 1
	}
	return (float64(row.InputTokens)*quote.GetInput() + output*quote.GetOutput()) / 1e6 / listed
}
