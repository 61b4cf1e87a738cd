package router_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/routerd/routerd/pkg/embed"
	"github.com/routerd/routerd/pkg/mech"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// BenchmarkRoute is prompt to choice in a trained pool: 8 providers, 1 KB prompts, state on disk.
func BenchmarkRoute(b *testing.B) { benchmarkRoute(b, 8, "{}", prompts(256, 1<<10)) }

// BenchmarkEmbedAndDecide is the part of BenchmarkRoute that finds the winner: no checks, record or commit.
func BenchmarkEmbedAndDecide(b *testing.B) {
	embedder, requests := must(embed.New(embed.Config{})), prompts(256, 1<<10)
	features := func(i int) []float64 {
		return must(embedder.Embed(b.Context(), embed.Input{Prompt: requests[i%len(requests)].Prompt}))
	}
	learner, offers := mech.NewLearner(embedder.Blocks()), make([]mech.Offer, 8)
	for i := range offers {
		id := fmt.Sprint("model-", i)
		offers[i] = mech.Offer{Provider: id, Cost: 0.035 * float64(i)}
		for n := range 16 {
			learner.Learn(mech.Lesson{Provider: id, Features: features(n), Value: prefer("model-3")(id)})
			learner.Learn(mech.Lesson{Provider: id, Features: features(n), Value: 50, Length: true})
		}
	}
	model, rules, rng := learner.Model(), mech.Rules{Policy: mech.Monotone}, rand.New(rand.NewPCG(1, 1))
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		model.EstimateAll(offers, features(i), func(int) *float64 { return nil })
		rules.Decide(mech.Query{Number: int64(i), Offers: offers}, rng)
	}
}

// BenchmarkGrowth changes one thing at a time from BenchmarkRoute.
func BenchmarkGrowth(b *testing.B) {
	b.Run("providers=64", func(b *testing.B) { benchmarkRoute(b, 64, "{}", prompts(256, 1<<10)) })
	b.Run("dimensions=384", func(b *testing.B) { benchmarkRoute(b, 8, "{kind: caller, dimensions: 384}", vectors(256, 384)) })
	b.Run("prompt=1MB", func(b *testing.B) { benchmarkRoute(b, 8, "{}", prompts(16, 1<<20)) })
}

func benchmarkRoute(b *testing.B, providers int, embedder string, requests []*pb.RouteRequest) {
	config := "pools:\n  default:\n    embedder: " + embedder + "\n    providers:\n"
	var lessons []*pb.Observation
	for i := range providers {
		id := fmt.Sprint("model-", i)
		config += fmt.Sprintf("      - {id: %s, price: {input: %d, output: %d}}\n", id, i, 2*i)
		for _, r := range requests[:16] { // so that each provider has matrices of its own
			lessons = append(lessons, &pb.Observation{
				Prompt: r.Prompt, Embedding: r.Embedding, Provider: id,
				Reward: new(prefer("model-3")(id)), Usage: &pb.Usage{InputTokens: 256, OutputTokens: 50},
			})
		}
	}
	f := start(b, config)
	must(f.Observe(b.Context(), &pb.ObserveRequest{Observations: lessons}))
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		f.route(requests[i%len(requests)])
	}
}

// prompts all differ, or the processor would learn the branches that one of them takes.
func prompts(count, bytes int) []*pb.RouteRequest {
	words := strings.Fields("Our Python service reads 40,000 invoices a day from a queue and writes each total to a SQL table. " +
		"Since Tuesday's deploy the tax on some orders is off by 0.01 (we round with round(x * 1.2, 2)). " +
		"Explain the likely cause, and draft a short email that tells affected customers what we will refund.")
	rng := rand.New(rand.NewPCG(1, 1))
	requests := make([]*pb.RouteRequest, count)
	for i := range requests {
		var text strings.Builder
		for text.Len() < bytes {
			text.WriteString(words[rng.IntN(len(words))] + " ")
		}
		requests[i] = &pb.RouteRequest{Prompt: text.String()[:bytes]}
	}
	return requests
}

func vectors(count, dimensions int) []*pb.RouteRequest {
	rng := rand.New(rand.NewPCG(1, 1))
	requests := make([]*pb.RouteRequest, count)
	for i := range requests {
		requests[i] = &pb.RouteRequest{InputTokens: 256}
		for range dimensions {
			requests[i].Embedding = append(requests[i].Embedding, float32(rng.NormFloat64()))
		}
	}
	return requests
}
