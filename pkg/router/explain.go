package router

import (
	"bytes"
	"cmp"
	"context"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// maxScanned bounds the decisions that one call looks through.
const maxScanned = 50_000

// read runs fn on the state, with the decisions made so far in it if they can be stored.
func (r *Router) read(ctx context.Context, fn func(reader)) error {
	r.flush(ctx)
	err := r.store.View(func(tx *state.Tx) error {
		fn(newReader(tx))
		return nil
	})
	if err != nil {
		return status.Errorf(codes.Unavailable, "cannot read the state: %v", err)
	}
	return nil
}

// GetDecision explains one decision, with the feedback that it has had.
func (r *Router) GetDecision(ctx context.Context, req *routerdv1.GetDecisionRequest) (*routerdv1.GetDecisionResponse, error) {
	if req.GetDecisionId() == "" {
		return nil, invalid("decision_id: is required")
	}
	unknown := status.Errorf(codes.NotFound, "decision_id: %.64q is not on record", req.GetDecisionId())
	id, ok := parseID(req.GetDecisionId())
	if !ok {
		return nil, unknown
	}
	d, found := r.pendingDecision(id)
	if !found {
		err := r.read(ctx, func(in reader) {
			d, found = in.decision(id, nil)
			if progress, _ := get[record.Progress](in.tx, state.Meta, progressKey); bytes.Compare(id, progress.Horizon) <= 0 {
				unknown = status.Errorf(codes.NotFound, "decision_id: %q has expired", req.GetDecisionId())
			}
		})
		if err != nil {
			return nil, err
		}
	}
	if !found || !scopeOf(ctx).allows(d.roster.Pool) {
		return nil, unknown
	}
	return &routerdv1.GetDecisionResponse{Decision: d.explain()}, nil
}

func (r *Router) pendingDecision(id []byte) (decision, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if n := r.pending.upTo(id); n > 0 && bytes.Equal(r.pending.decisions[n-1].Id, id) {
		return r.pending.decisions[n-1], true
	}
	return decision{}, false
}

// ListDecisions returns the latest decisions, newest first.
func (r *Router) ListDecisions(ctx context.Context, req *routerdv1.ListDecisionsRequest) (*routerdv1.ListDecisionsResponse, error) {
	pools, err := selection(ctx, req.GetPool())
	if err != nil {
		return nil, err
	}
	limit := int(cmp.Or(req.GetLimit(), 20))
	if err := within("limit", float64(limit), 1, 1000); err != nil {
		return nil, invalid("%v", err)
	}
	list := &routerdv1.ListDecisionsResponse{}
	err = r.read(ctx, func(in reader) {
		scanned := 0
		in.tx.ScanBackward(state.Decisions, func(_, value []byte) bool {
			if d := in.decode(value); pools.allows(d.roster.Pool) {
				list.Decisions = append(list.Decisions, d.explain())
			}
			scanned++
			return len(list.Decisions) < limit && scanned < maxScanned
		})
	})
	return list, err
}
