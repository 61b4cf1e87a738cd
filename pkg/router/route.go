package router

import (
	"context"

	"github.com/routerd/routerd/internal/llmapi"
	"github.com/routerd/routerd/pkg/router/internal/choose"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/request"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Route chooses a provider. It never waits for the disk or the cluster, but for a moment when only
// one provider can read the request, and the news of which one may be on its way.
func (r *Router) Route(ctx context.Context, req *routerdv1.RouteRequest) (*routerdv1.RouteResponse, error) {
	p, err := r.findPool(ctx, req.GetPool())
	if err != nil {
		return nil, err
	}
	if req, err = llmapi.ExpandBody(req); err != nil {
		return nil, request.Invalid("%v", err)
	}
	query, err := request.ReadRoute(ctx, p, req)
	if err != nil {
		return nil, err
	}
	if err := r.pools.Pool(p.Name).Resume(ctx, p, &query, r.options.Now, r.options.Log != nil); err != nil {
		return nil, err
	}
	d, err := r.decide(p, &query)
	if err != nil {
		return nil, err
	}
	r.writer.Add(d)
	if r.options.OnRoute != nil {
		r.options.OnRoute(ctx, d.Explain)
	}
	return d.Response(req.GetExplain()), nil
}

// decide chooses again if a concurrent Route takes the last of the budget, or a probe, before this
// one can reserve it. The next snapshot shows that, so some call always makes progress.
func (r *Router) decide(p *pool.Pool, query *choose.Request) (decision.Decision, error) {
	live, now := r.pools.Pool(p.Name), r.options.Now()
	for {
		snapshot := live.Snapshot(p, query, now)
		d, err := choose.Choose(p, &snapshot, query, p.Random(snapshot.Query))
		if err != nil || live.Reserve(p, &snapshot, d) {
			return d, err
		}
	}
}
