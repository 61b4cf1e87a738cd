package router

import (
	"context"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// SubmitBid sets a provider's bid. It is durable, and in force, when the call returns.
func (r *Router) SubmitBid(ctx context.Context, req *routerdv1.SubmitBidRequest) (*routerdv1.SubmitBidResponse, error) {
	p, err := r.pool(ctx, req.GetPool())
	if err != nil {
		return nil, err
	}
	index := find(p.roster, req.GetProvider())
	if index == mech.Nobody {
		return nil, status.Error(codes.NotFound, notInPool(req.GetProvider(), p.name).Error())
	}
	prior := p.providers[index].prior
	if prior == nil {
		return nil, invalid("provider: %q has a posted price; give it a bidding block to let it bid", req.Provider)
	}
	if req.Bid == nil {
		return nil, invalid("bid: is required")
	}
	if err := within("bid", req.GetBid(), prior.Floor(), 1); err != nil {
		return nil, invalid("%v", err)
	}
	bid := &routerdv1.SubmitBidResponse{Pool: p.name, Provider: req.Provider, Bid: req.GetBid()}
	if _, err := r.submit(ctx, nil, []*record.Event{{Kind: &record.Event_Bid{Bid: proto.CloneOf(bid)}}}); err != nil {
		return nil, err
	}
	return bid, nil
}
