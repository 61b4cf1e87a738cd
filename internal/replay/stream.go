package replay

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/pkg/embed"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// order returns the indexes of the rows that a seed teaches first, and of those that it then routes.
func (p Plan) order(seed int) (warm, stream []int) {
	all := make([]int, len(p.Rows))
	for i := range all {
		all[i] = i
	}
	all = shuffled(all, strconv.Itoa(seed))
	warm, scored := all[:p.warmRows()], all[p.warmRows():]
	stream = slices.Clone(scored)
	for pass := 2; len(stream) < p.Decisions(); pass++ {
		stream = append(stream, shuffled(scored, fmt.Sprintf("%d.%d", seed, pass))...)
	}
	return warm, stream[:p.Decisions()]
}

// shuffled sorts indexes by the SHA-256 digest of "SALT/INDEX", which any language can repeat.
func shuffled(indexes []int, salt string) []int {
	digests := make(map[int][]byte, len(indexes))
	for _, i := range indexes {
		digest := sha256.Sum256(fmt.Appendf(nil, "%s/%d", salt, i))
		digests[i] = digest[:]
	}
	return slices.SortedFunc(slices.Values(indexes), func(a, b int) int { return bytes.Compare(digests[a], digests[b]) })
}

// row returns a row as the router is to see it.
func (p Plan) row(index int) dataset.Row {
	row := p.Rows[index]
	row.Pool = p.PoolName
	if row.InputTokens == 0 {
		row.InputTokens = int32(embed.EstimateTokens(row.Input()))
	}
	if p.TaskLabel && row.Task != "" {
		labels := map[string]string{"task": row.Task}
		maps.Copy(labels, row.Labels)
		row.Labels = labels
	}
	return row
}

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
