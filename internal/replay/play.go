package replay

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/dataset"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	observeBatch  = 250
	progressEvery = 100 // decisions
)

// Each use of chance has its own sequence, so that one option never disturbs another's draws.
const (
	feedbackDraws = iota
	costDraws
)

// target is a router, in this process or in a daemon.
type target interface {
	Route(context.Context, *routerdv1.RouteRequest) (*routerdv1.RouteResponse, error)
	Feedback(context.Context, *routerdv1.FeedbackRequest) (*routerdv1.FeedbackResponse, error)
	Observe(context.Context, *routerdv1.ObserveRequest) (*routerdv1.ObserveResponse, error)
	// advance brings the router's surroundings to a position in the stream.
	advance(at int) error
	// holdTrial hands over the answer of a decision that asked for it, and waits for its trial.
	holdTrial(context.Context, *routerdv1.RouteResponse, trialCase) (trialCost, error)
}

// player takes one seed's stream through a target.
type player struct {
	Plan
	target    target
	providers []string
	chance    *rand.Rand
	late      map[int]*routerdv1.FeedbackEvent // rewards, by the position after which they arrive
	due       []*routerdv1.FeedbackEvent       // for the next batch
	tally     *tally
}

func (p Plan) play(ctx context.Context, target target, seed int) (*tally, error) {
	player := player{
		Plan: p, target: target, providers: p.Providers(), tally: newTally(p),
		chance: rand.New(rand.NewPCG(uint64(seed), feedbackDraws)), late: map[int]*routerdv1.FeedbackEvent{},
	}
	warm, stream := p.order(seed)
	if err := player.teach(ctx, warm); err != nil {
		return nil, fmt.Errorf("warm start: %w", err)
	}
	for at, index := range stream {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := target.advance(at); err != nil {
			return nil, err
		}
		if err := player.step(ctx, p.row(index), at); err != nil {
			return nil, fmt.Errorf("line %d: %w", p.Rows[index].Line, err)
		}
		if p.Progress != nil && (at+1)%progressEvery == 0 {
			p.Progress(progressEvery)
		}
	}
	return player.tally, nil
}

// teach shows the router every outcome of the rows, in the world as it is at the start of the stream.
func (p *player) teach(ctx context.Context, indexes []int) error {
	var observations []*routerdv1.Observation
	for _, index := range indexes {
		row := p.row(index)
		for i, a := range p.answers(row, 0) {
			if a.served && a.grade != nil {
				observation := row.Observation(p.providers[i])
				observation.Reward = a.grade
				observations = append(observations, observation)
			}
		}
	}
	for batch := range slices.Chunk(observations, observeBatch) {
		if _, err := p.target.Observe(ctx, &routerdv1.ObserveRequest{Observations: batch}); err != nil {
			return err
		}
	}
	return nil
}

// step routes one row, scores the choice, and sends the feedback that is due.
func (p *player) step(ctx context.Context, row dataset.Row, at int) error {
	decision, err := p.target.Route(ctx, &routerdv1.RouteRequest{
		Pool: row.Pool, Prompt: row.Prompt, Messages: row.Messages, Embedding: row.Embedding,
		Labels: row.Labels, InputTokens: row.InputTokens,
	})
	// A request that no provider fits, or that the budget refuses, goes unserved.
	if code := status.Code(err); err != nil && code != codes.FailedPrecondition && code != codes.ResourceExhausted {
		return err
	}
	if decision.GetReason() == routerdv1.Reason_REASON_EMBEDDER_FAILED {
		p.tally.blind++
	}
	p.tally.addRules(p.answers(row, at))

	if id := decision.GetProvider(); id != "" {
		winner := slices.Index(p.providers, id)
		if winner < 0 {
			return fmt.Errorf("the router chose %q, which was not in the pool when the replay began", id)
		}
		a := p.answer(row, at, p.Pool.Providers[winner])
		a.costUSD *= p.paidShare(row, p.Pool.Providers[winner], decision.Price)
		p.tally.addChoice(at, winner, a)
		p.report(decision.DecisionId, proto.CloneOf(row.Usage(id)), a.grade, at)
		if decision.WantsAnswer {
			cost, err := p.target.holdTrial(ctx, decision, trialCase{row, p.providers, p.answers(row, at)})
			if err != nil {
				return err
			}
			p.tally.addTrial(at, cost)
		}
	}
	if event := p.late[at]; event != nil {
		p.due = append(p.due, event)
		delete(p.late, at)
	}
	if done := at + 1; done%p.Batch != 0 && done < p.Decisions() {
		return nil
	}
	return p.send(ctx)
}

// report queues a decision's feedback.
// As at a gateway, usage is known when the answer ends, however rare or late rewards are.
func (p *player) report(id string, usage *routerdv1.Usage, reward *float64, at int) {
	if p.Feedback == 0 && p.Pool.Trials == nil {
		return
	}
	event := &routerdv1.FeedbackEvent{DecisionId: id, Usage: usage}
	switch {
	case p.chance.Float64() >= p.Feedback || reward == nil:
	case p.Delay == 0:
		event.Reward = reward
	default:
		p.late[at+p.Delay] = &routerdv1.FeedbackEvent{DecisionId: id, Reward: reward}
	}
	p.due = append(p.due, event)
}

func (p *player) send(ctx context.Context) error {
	events := p.due
	p.due = nil
	if len(events) == 0 {
		return nil
	}
	response, err := p.target.Feedback(ctx, &routerdv1.FeedbackRequest{Events: events})
	if err != nil {
		return err
	}
	if len(response.Acks) != len(events) {
		return fmt.Errorf("%d events got %d acknowledgements", len(events), len(response.Acks))
	}
	for i, ack := range response.Acks {
		switch {
		case ack.Status == routerdv1.AckStatus_ACK_STATUS_INVALID:
			return fmt.Errorf("feedback was refused: %s", ack.Message)
		case events[i].Reward == nil:
		// A duplicate was committed before a crash took its first acknowledgement.
		case ack.Status == routerdv1.AckStatus_ACK_STATUS_APPLIED, ack.Status == routerdv1.AckStatus_ACK_STATUS_DUPLICATE:
			p.tally.rewards.Acknowledged++
			p.tally.rewards.Sum += *events[i].Reward
		default:
			p.tally.rewards.Lost++
		}
	}
	return nil
}
