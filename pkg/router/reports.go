package router

import (
	"context"
	"maps"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/breakdown"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/report"
	"github.com/routerd/routerd/pkg/router/internal/request"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// GetStatus reports on the pools and the storage. The reply's other fields are the daemon's to fill.
func (r *Router) GetStatus(ctx context.Context, req *routerdv1.GetStatusRequest) (*routerdv1.GetStatusResponse, error) {
	selected, err := request.ScopeOf(ctx).Select(req.GetPool())
	if err == nil && req.GetPool() != "" {
		_, err = r.findPool(ctx, req.GetPool())
	}
	if err != nil {
		return nil, err
	}
	r.writer.Flush(ctx)
	response := &routerdv1.GetStatusResponse{Storage: r.writer.Status()}
	pools := r.settings.Load().Pools
	for _, name := range slices.Sorted(maps.Keys(pools)) {
		if selected.Allows(name) {
			live := r.pools.Pool(name)
			s := live.Status(pools[name], r.options.Now(), req.GetRecent())
			s.Trials = r.trials.Status(pools[name])
			report.Describe(s, pools[name], live.Stored())
			report.Assess(s, pools[name], live.Stored(), r.options.Now())
			if req.GetBreakdown() {
				if s.Breakdown, err = read(ctx, r, pools[name], readBreakdown); err != nil {
					return nil, err
				}
			}
			response.Pools = append(response.Pools, s)
		}
	}
	return response, nil
}

func readBreakdown(tx *state.Tx, _ request.Scope, p *pool.Pool) (*routerdv1.Breakdown, error) {
	return breakdown.Of(tx, p), nil
}

// GetDecision explains one decision, with the feedback that it has had.
func (r *Router) GetDecision(ctx context.Context, req *routerdv1.GetDecisionRequest) (*routerdv1.GetDecisionResponse, error) {
	if req.GetDecisionId() == "" {
		return nil, request.Invalid("decision_id: is required")
	}
	d, err := r.findDecision(ctx, req.GetDecisionId())
	if err != nil {
		return nil, err
	}
	return &routerdv1.GetDecisionResponse{Decision: d.Explain()}, nil
}

// findDecision returns a pending or stored decision that the caller may see.
func (r *Router) findDecision(ctx context.Context, text string) (d decision.Decision, err error) {
	id, ok := decision.ParseID(text)
	if !ok {
		return d, report.NotOnRecord(text)
	}
	if d, ok = r.writer.Pending(id); !ok {
		d, err = read(ctx, r, id, func(tx *state.Tx, _ request.Scope, id []byte) (decision.Decision, error) {
			return report.FindDecision(tx, id)
		})
	}
	if err == nil && !request.ScopeOf(ctx).Allows(d.List.Pool) {
		return decision.Decision{}, report.NotOnRecord(text)
	}
	return d, err
}

// ListDecisions returns the latest decisions, newest first.
func (r *Router) ListDecisions(ctx context.Context, req *routerdv1.ListDecisionsRequest) (*routerdv1.ListDecisionsResponse, error) {
	return read(ctx, r, req, report.Decisions)
}

// GetLedger returns what is owed to each provider, by pool and period.
func (r *Router) GetLedger(ctx context.Context, req *routerdv1.GetLedgerRequest) (*routerdv1.GetLedgerResponse, error) {
	return read(ctx, r, req, report.Ledger)
}

// ListLedgerLines returns a page of the decisions' entries, oldest first.
func (r *Router) ListLedgerLines(ctx context.Context, req *routerdv1.ListLedgerLinesRequest) (*routerdv1.ListLedgerLinesResponse, error) {
	return read(ctx, r, req, report.LedgerLines)
}

// read answers a request from the state, with the decisions made so far in it if they can be stored.
func read[Req, Resp any](ctx context.Context, r *Router, req Req, answer func(*state.Tx, request.Scope, Req) (Resp, error)) (resp Resp, err error) {
	r.writer.Flush(ctx)
	failure := r.store.View(func(tx *state.Tx) error {
		resp, err = answer(tx, request.ScopeOf(ctx), req)
		return nil
	})
	if failure != nil {
		var none Resp
		return none, status.Errorf(codes.Unavailable, "cannot read the state: %v", failure)
	}
	return resp, err
}
