package server

import (
	"context"
	"time"

	"github.com/routerd/routerd/internal/auth"
	"github.com/routerd/routerd/internal/history"
	"github.com/routerd/routerd/internal/telemetry"
	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// Service holds the handlers that gRPC, HTTP and ext_proc share. It is the router, with
// telemetry and the limits on bidders added; a transport has authorized the call already.
type Service struct {
	*router.Router
	Telemetry *telemetry.Telemetry
	// Describe adds to a status what only the daemon knows.
	Describe func(*pb.GetStatusResponse)
	// History answers history_seconds. It may be nil.
	History *history.History
}

// Route chooses a provider.
func (s *Service) Route(ctx context.Context, req *pb.RouteRequest) (resp *pb.RouteResponse, err error) {
	ctx, call := s.Telemetry.StartRoute(ctx, req)
	err = errPanic // unless the router returns
	defer func() { call.End(ctx, err) }()
	return s.Router.Route(ctx, req)
}

// Feedback commits one batch.
func (s *Service) Feedback(ctx context.Context, req *pb.FeedbackRequest) (resp *pb.FeedbackResponse, err error) {
	ctx, call := s.Telemetry.StartFeedback(ctx)
	err = errPanic // unless the router returns
	defer func() { call.End(ctx, err) }()
	return s.Router.Feedback(ctx, req)
}

// SubmitBid sets a bid: a bidder's own only.
func (s *Service) SubmitBid(ctx context.Context, req *pb.SubmitBidRequest) (*pb.SubmitBidResponse, error) {
	if err := auth.ConfineProvider(ctx, &req.Provider); err != nil {
		return nil, err
	}
	return s.Router.SubmitBid(ctx, req)
}

// GetLedger returns totals: for a bidder, its own only.
func (s *Service) GetLedger(ctx context.Context, req *pb.GetLedgerRequest) (*pb.GetLedgerResponse, error) {
	if err := auth.ConfineProvider(ctx, &req.Provider); err != nil {
		return nil, err
	}
	return s.Router.GetLedger(ctx, req)
}

// ListLedgerLines returns lines: for a bidder, its own only.
func (s *Service) ListLedgerLines(ctx context.Context, req *pb.ListLedgerLinesRequest) (*pb.ListLedgerLinesResponse, error) {
	if err := auth.ConfineProvider(ctx, &req.Provider); err != nil {
		return nil, err
	}
	return s.Router.ListLedgerLines(ctx, req)
}

// GetStatus reports on the caller's pools and on the daemon.
func (s *Service) GetStatus(ctx context.Context, req *pb.GetStatusRequest) (*pb.GetStatusResponse, error) {
	status, err := s.Router.GetStatus(ctx, req)
	if err != nil {
		return nil, err
	}
	s.Describe(status)
	if seconds := req.GetHistorySeconds(); seconds > 0 && s.History != nil {
		for _, pool := range status.Pools {
			pool.History = s.History.Read(pool.Name, time.Duration(seconds)*time.Second, time.Now())
		}
	}
	if !auth.SeesAllPools(ctx) { // these sentences can quote another tenant's settings
		if status.GetConfig().GetError() != "" {
			status.Config.Error = "the latest reload was refused"
		}
		if status.GetCluster() != nil {
			status.Cluster.Disagreements = nil
		}
	}
	return status, nil
}
