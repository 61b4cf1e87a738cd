package request

import (
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// ReadBid checks a bid, and returns it as it will be in force.
func ReadBid(p *pool.Pool, req *routerdv1.SubmitBidRequest) (*routerdv1.SubmitBidResponse, error) {
	index := p.List.Index(req.GetProvider())
	if index < 0 {
		return nil, status.Error(codes.NotFound, decision.NotInPool(req.GetProvider(), p.Name).Error())
	}
	prior := p.Providers[index].Prior
	if prior == nil {
		return nil, Invalid("provider: %q has a posted price; give it a bidding block to let it bid", req.Provider)
	}
	if req.Bid == nil {
		return nil, Invalid("bid: is required")
	}
	if err := check.Within("bid", req.GetBid(), prior.Floor(), 1); err != nil {
		return nil, Invalid("%v", err)
	}
	return &routerdv1.SubmitBidResponse{Pool: p.Name, Provider: req.Provider, Bid: req.GetBid()}, nil
}
