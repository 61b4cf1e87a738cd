package router

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/embed"
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// concurrentEmbeddings hides the round trips to an embeddings endpoint.
const concurrentEmbeddings = 8

// Observe teaches outcomes that no decision led to. If one is invalid, none is learned.
func (r *Router) Observe(ctx context.Context, req *routerdv1.ObserveRequest) (*routerdv1.ObserveResponse, error) {
	if err := atMost("observations", len(req.GetObservations()), maxBatch); err != nil {
		return nil, invalid("%v", err)
	}
	events := make([]*record.Event, len(req.GetObservations()))
	rosters := make([]*record.Roster, len(events))
	group, embedding := errgroup.WithContext(embed.Patient(ctx))
	group.SetLimit(concurrentEmbeddings)
	for i, o := range req.GetObservations() {
		group.Go(func() error {
			if err := embedding.Err(); err != nil {
				return status.FromContextError(err).Err()
			}
			p, err := r.pool(ctx, o.GetPool())
			if err == nil {
				rosters[i] = p.roster
				events[i], err = p.observation(embedding, o)
			}
			if err != nil {
				return status.Errorf(status.Code(err), "observations[%d].%s", i, status.Convert(err).Message())
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if _, err := r.submit(ctx, rosters, events); err != nil {
		return nil, err
	}
	return &routerdv1.ObserveResponse{Applied: int32(len(events))}, nil
}

func (p *pool) observation(ctx context.Context, o *routerdv1.Observation) (*record.Event, error) {
	if find(p.roster, o.GetProvider()) == mech.Nobody {
		return nil, invalid("%v", notInPool(o.GetProvider(), p.name))
	}
	if o.Reward == nil && o.Usage == nil {
		return nil, invalid("reward, usage: give at least one")
	}
	in, err := readContent(o)
	if err == nil {
		err = checkResult(o.Reward, o.Usage)
	}
	if err != nil {
		return nil, invalid("%v", err)
	}
	_, features, err := p.features(ctx, in)
	if errors.Is(err, embed.ErrUnavailable) {
		return nil, status.Errorf(codes.Unavailable, "prompt: %v", err)
	} else if err != nil {
		return nil, invalid("%v", err)
	}
	observation := &record.Observation{Roster: p.roster.Id, Provider: o.Provider, Features: features, Reward: o.Reward, Usage: o.Usage}
	return &record.Event{Kind: &record.Event_Observation{Observation: proto.CloneOf(observation)}}, nil
}

func notInPool(provider, pool string) error {
	return fmt.Errorf("provider: %.64q is not in pool %q", provider, pool)
}
