package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"google.golang.org/grpc"

	"github.com/routerd/routerd/bench/internal/rig"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const rewardEvery = 10 // decisions

// gateway calls Route, and sends each reward at once, in a message of its own, on one stream.
type gateway struct {
	client   pb.RouterServiceClient
	requests []*pb.RouteRequest
	routes   atomic.Int64

	rewards chan *pb.FeedbackEvent
	unacked sync.WaitGroup
	failed  chan error
}

func newGateway(ctx context.Context, conn *grpc.ClientConn) (*gateway, error) {
	g := &gateway{
		client: pb.NewRouterServiceClient(conn), requests: rig.Requests(),
		rewards: make(chan *pb.FeedbackEvent, 1024), failed: make(chan error, 2),
	}
	stream, err := g.client.Feedback(ctx)
	if err != nil {
		return nil, err
	}
	go func() { g.failed <- g.send(stream) }()
	go func() { g.failed <- g.receive(stream) }()
	return g, nil
}

func (g *gateway) call(ctx context.Context) error {
	n := g.routes.Add(1)
	decision, err := g.client.Route(ctx, g.requests[rand.IntN(len(g.requests))])
	if err != nil || n%rewardEvery != 0 {
		return err
	}
	// Dearer providers are a little better, so that the choice stays close.
	reward := 0.0
	if rand.Float64() < 0.6+0.1*decision.GetPrice().GetInput() {
		reward = 1
	}
	g.unacked.Add(1)
	select {
	case g.rewards <- &pb.FeedbackEvent{DecisionId: decision.GetDecisionId(), Reward: &reward}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (g *gateway) send(stream pb.RouterService_FeedbackClient) error {
	for {
		if err := stream.Send(&pb.FeedbackRequest{Events: []*pb.FeedbackEvent{<-g.rewards}}); err != nil {
			return err
		}
	}
}

func (g *gateway) receive(stream pb.RouterService_FeedbackClient) error {
	for {
		reply, err := stream.Recv()
		if err != nil {
			return err
		}
		if ack := reply.GetAcks()[0]; ack.GetStatus() != pb.AckStatus_ACK_STATUS_APPLIED {
			return fmt.Errorf("a reward was not applied: %v", ack)
		}
		g.unacked.Done()
	}
}

// settle returns once the daemon has stored every decision and learned every reward.
func (g *gateway) settle(ctx context.Context) error {
	acked := make(chan struct{})
	go func() {
		g.unacked.Wait()
		close(acked)
	}()
	select {
	case <-acked:
	case err := <-g.failed:
		return err
	}
	status, err := g.client.GetStatus(ctx, &pb.GetStatusRequest{}) // commits what is pending
	if err != nil {
		return err
	}
	if pool, routes := status.GetPools()[0], g.routes.Load(); pool.GetDecisions() != routes || pool.GetRewards() != routes/rewardEvery {
		return fmt.Errorf("after %d Routes the daemon counts %d decisions and %d rewards", routes, pool.GetDecisions(), pool.GetRewards())
	}
	return nil
}
