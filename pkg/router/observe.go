package router

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/embed"
	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// concurrentEmbeddings hides the round trips to an embeddings endpoint.
const concurrentEmbeddings = 8

// Observe learns outcomes that no decision led to. If one is invalid, none is learned.
// Several providers' rewards for one prompt are learned side by side, if they come in one call.
func (r *Router) Observe(ctx context.Context, req *routerdv1.ObserveRequest) (*routerdv1.ObserveResponse, error) {
	if err := check.AtMost("observations", len(req.GetObservations()), request.MaxBatch); err != nil {
		return nil, request.Invalid("%v", err)
	}
	events := make([]*record.Event, len(req.GetObservations()))
	lists := make([]*record.PriceList, len(events))
	group, embedding := errgroup.WithContext(embed.Patient(ctx))
	group.SetLimit(concurrentEmbeddings)
	for i, o := range req.GetObservations() {
		group.Go(func() error {
			if err := embedding.Err(); err != nil {
				return status.FromContextError(err).Err()
			}
			p, err := r.findPool(ctx, o.GetPool())
			if err == nil {
				lists[i] = p.List
				events[i], err = request.ReadObservation(embedding, p, o)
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
	events = slices.DeleteFunc(events, func(e *record.Event) bool { return e == nil })
	if _, err := r.writer.Submit(ctx, lists, request.JoinByPrompt(events)...); err != nil {
		return nil, err
	}
	return &routerdv1.ObserveResponse{Applied: int32(len(events))}, nil
}
