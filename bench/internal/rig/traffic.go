package rig

import (
	"context"
	"math/rand/v2"
	"strings"

	"golang.org/x/sync/errgroup"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// PromptBytes is the length of every prompt.
	PromptBytes = 1024
	// Callers is how many calls Saturate keeps in flight.
	Callers = 64
)

// subjects are what prompts are made of. Each prompt draws on two, so that its features are many.
var subjects = []string{
	"Our Python service reads 40,000 invoices a day from a queue, and the function round(x * 1.2, 2) returns a total that is off by 0.01. " +
		"Find the bug in this code, refactor the loop, and write a SQL query for the rows in the database that the server cached.",
	"Let f(x) = 3x^2 - 12x + 7. Solve the equation for its roots, prove that the derivative is zero at the vertex, and compute the integral. " +
		"If a train leaves at 9:40 and covers 180 km in two hours, how many minutes does each of its 6 stops cost on average?",
	"A 54-year-old patient has had chest pain, fever and a dry cough since Tuesday; her blood pressure is 150/95. " +
		"Which diagnosis fits these symptoms, what dose of the drug is safe for the kidney, and how does the enzyme bind inside the cell?",
	"The tenant signed a contract in March, and the landlord now claims damages for breach. Is the defendant liable under the statute? " +
		"Summarise how the court would weigh the evidence, and draft a polite email to the client about the fee, the tax and the appeal.",
	"Write a short story in which an old lighthouse keeper finds a letter from the war. Give the characters vivid voices and a quiet ending. " +
		"Then turn its last scene into a poem, translate that into French (s'il vous plaît), and suggest a title for the film.",
	"Revenue grew 18% last quarter, yet the margin fell as inflation raised wages. Explain to investors what the central bank's rate means " +
		"for demand, compare three marketing strategies for the product, and plan a budget for the team's travel to Lisbon and Osaka.",
}

// Requests returns a thousand different requests, the same in every run.
func Requests() []*pb.RouteRequest {
	rng := rand.New(rand.NewPCG(1, 1))
	requests := make([]*pb.RouteRequest, 1000)
	for i := range requests {
		words := strings.Fields(subjects[rng.IntN(len(subjects))] + " " + subjects[rng.IntN(len(subjects))])
		var text strings.Builder
		for text.Len() < PromptBytes {
			text.WriteString(words[rng.IntN(len(words))] + " ")
		}
		requests[i] = &pb.RouteRequest{Prompt: strings.ToValidUTF8(text.String()[:PromptBytes], "?")}
	}
	return requests
}

// Saturate has each caller make one call after another, while more allows and none fails.
func Saturate(ctx context.Context, call func(context.Context) error, more func() bool) error {
	var group errgroup.Group
	for range Callers {
		group.Go(func() error {
			for more() {
				if err := call(ctx); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
