package report

import (
	"bytes"
	"cmp"
	"encoding/hex"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// NotOnRecord is the error for a decision that is unknown, or that the caller may not see.
func NotOnRecord(id string) error {
	return status.Errorf(codes.NotFound, "decision_id: %.64q is not on record", id)
}

// FindDecision returns a stored decision, or an error that says whether it has expired.
func FindDecision(tx *state.Tx, id []byte) (decision.Decision, error) {
	d, found := decision.NewReader(tx).Get(id)
	switch {
	case found:
		return d, nil
	case bytes.Compare(id, record.GetProgress(tx).Horizon) <= 0:
		return d, status.Errorf(codes.NotFound, "decision_id: \"%x\" has expired", id)
	default:
		return d, NotOnRecord(hex.EncodeToString(id))
	}
}

// Decisions returns the latest decisions, newest first.
func Decisions(tx *state.Tx, scope request.Scope, req *routerdv1.ListDecisionsRequest) (*routerdv1.ListDecisionsResponse, error) {
	pools, err := scope.Select(req.GetPool())
	if err != nil {
		return nil, err
	}
	limit := int(cmp.Or(req.GetLimit(), 20))
	if err := check.Within("limit", float64(limit), 1, 1000); err != nil {
		return nil, request.Invalid("%v", err)
	}
	kept := 0
	for name, retained := range record.GetProgress(tx).Retained {
		if pools.Allows(name) {
			kept += int(retained.Count())
		}
	}
	list, reader, wanted := &routerdv1.ListDecisionsResponse{}, decision.NewReader(tx), min(limit, kept)
	tx.ScanBackward(state.Decisions, func(_, value []byte) bool {
		if pools.Allows(reader.PoolOf(value)) {
			list.Decisions = append(list.Decisions, reader.Decode(value).Explain())
		}
		return len(list.Decisions) < wanted
	})
	return list, nil
}
