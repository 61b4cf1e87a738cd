package audit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/internal/simulate"
	"github.com/routerd/routerd/pkg/embed"
	"github.com/routerd/routerd/pkg/router"
)

// Traffic is where a run's queries come from.
type Traffic struct {
	Length int // queries in a run
	blocks []int
	draw   func(*rand.Rand) []simulate.Query
}

// The median lengths of a simulated query, in tokens. An answer of unknown length is priced at the second.
const (
	typicalInput  = 500
	typicalOutput = 300
)

// tariff is a list price in units of reward per token.
type tariff struct {
	input, output float64
}

// tariffs returns one for each of the auction's offers.
func tariffs(pool router.PoolConfig, auction router.Auction) []tariff {
	all := make([]tariff, len(auction.Offers))
	for i, offer := range auction.Offers {
		p := pool.Providers[slices.IndexFunc(pool.Providers, func(p router.ProviderConfig) bool { return p.ID == offer.Provider })]
		all[i] = tariff{*p.Price.Input / 1e6 / auction.ValueUSD, *p.Price.Output / 1e6 / auction.ValueUSD}
	}
	return all
}

func (t tariff) answer(reward, input, output float64) simulate.Answer {
	return simulate.Answer{Reward: reward, FixedCost: t.input * input, TokenCost: t.output, Tokens: output}
}

// Simulated makes up queries on which the bids matter: each provider is about as much better as it
// is dearer, and suits some contexts more than others. Rewards are 0 or 1.
func Simulated(pool router.PoolConfig, auction router.Auction, length int) Traffic {
	const (
		contextEffect = 0.2 // on the mean reward, for a unit of context
		lengthSpread  = 0.5 // the deviation of a length's logarithm
	)
	prices := tariffs(pool, auction)
	costs, directions := make([]float64, len(prices)), make([][]float64, len(prices))
	structure := simulate.NewRand(0, 1)
	for i, price := range prices {
		costs[i], directions[i] = price.answer(0, typicalInput, typicalOutput).Cost(), simulate.Direction(structure)
	}
	meanCost := stat.Mean(costs, nil)
	return Traffic{Length: length, blocks: []int{simulate.Dimensions}, draw: func(rng *rand.Rand) []simulate.Query {
		tokens := func(median float64) float64 { return math.Ceil(median * math.Exp(lengthSpread*rng.NormFloat64())) }
		queries := make([]simulate.Query, length)
		for n := range queries {
			q, input := &queries[n], tokens(typicalInput)
			q.Features = simulate.Features(rng)
			for i, price := range prices {
				chance := min(max(0.5+costs[i]-meanCost, 0.1), 0.9) + contextEffect*floats.Dot(directions[i], q.Features[1:])
				reward := 0.0
				if rng.Float64() < chance {
					reward = 1
				}
				q.Answers = append(q.Answers, price.answer(reward, input, tokens(typicalOutput)))
			}
		}
		return queries
	}}
}

// Replayed gives each run its own random sample of a file's rows, of at most the given length.
func Replayed(ctx context.Context, pool router.PoolConfig, auction router.Auction, rows []dataset.Row, length int) (Traffic, error) {
	ids := make([]string, len(auction.Offers))
	for i, offer := range auction.Offers {
		ids[i] = offer.Provider
	}
	if err := dataset.Require(rows, ids); err != nil {
		return Traffic{}, err
	}
	embedder, err := embed.New(pool.Embedder)
	if err != nil {
		return Traffic{}, err
	}
	prices, all := tariffs(pool, auction), make([]simulate.Query, len(rows))
	for n, row := range rows {
		in := row.Input()
		if all[n].Features, err = embedder.Embed(embed.Patient(ctx), in); err != nil {
			return Traffic{}, fmt.Errorf("line %d: %w", row.Line, err)
		}
		input := float64(cmp.Or(int(row.InputTokens), embed.EstimateTokens(in)))
		for i, price := range prices {
			outcome := row.Outcomes[ids[i]]
			all[n].Answers = append(all[n].Answers, price.answer(outcome.Reward, input, float64(cmp.Or(outcome.OutputTokens, typicalOutput))))
		}
	}
	length = min(length, len(all))
	return Traffic{Length: length, blocks: embedder.Blocks(), draw: func(rng *rand.Rand) []simulate.Query {
		queries := make([]simulate.Query, length)
		for n, row := range rng.Perm(len(all))[:length] {
			queries[n] = all[row]
		}
		return queries
	}}, nil
}
