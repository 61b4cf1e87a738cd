package router

import (
	"context"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// SubmitBid sets a provider's bid. It is durable, and in force, when the call returns.
func (r *Router) SubmitBid(ctx context.Context, req *routerdv1.SubmitBidRequest) (*routerdv1.SubmitBidResponse, error) {
	p, err := r.findPool(ctx, req.GetPool())
	if err != nil {
		return nil, err
	}
	bid, err := request.ReadBid(p, req)
	if err != nil {
		return nil, err
	}
	if _, err := r.writer.Submit(ctx, nil, &record.Event{Kind: &record.Event_Bid{Bid: proto.CloneOf(bid)}}); err != nil {
		return nil, err
	}
	return bid, nil
}
