package request

import (
	"cmp"
	"context"
	"errors"
	"log/slog"

	"go.opentelemetry.io/otel/trace"

	"github.com/routerd/routerd/pkg/embed"
	"github.com/routerd/routerd/pkg/router/internal/check"
	"github.com/routerd/routerd/pkg/router/internal/choose"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const maxListed = 1024 // names in require, allow or deny

// ReadRoute checks and embeds a request. If the embedder is unavailable, it goes on without.
func ReadRoute(ctx context.Context, p *pool.Pool, req *routerdv1.RouteRequest) (choose.Request, error) {
	in, err := readContent(req)
	if err := cmp.Or(err, checkRoute(req)); err != nil {
		return choose.Request{}, Invalid("%v", err)
	}
	query := choose.Request{RouteRequest: req, Tokens: int(req.GetInputTokens()), Span: decision.PackSpan(trace.SpanContextFromContext(ctx))}
	if query.Tokens == 0 {
		query.Tokens = min(embed.EstimateTokens(in), money.MaxTokens)
	}
	query.Features, err = features(ctx, p, in)
	query.Packed = record.PackFeatures(query.Features)
	if errors.Is(err, embed.ErrUnavailable) {
		p.Warnings.Do(func() { slog.WarnContext(ctx, "routing without the embedder", "pool", p.Name, "error", err) })
		query.Packed = nil
	} else if err != nil {
		return choose.Request{}, Invalid("%v", err)
	}
	return query, nil
}

func checkRoute(req *routerdv1.RouteRequest) error {
	return cmp.Or(
		money.CheckTokens("input_tokens", req.GetInputTokens()),
		money.CheckTokens("max_output_tokens", req.GetMaxOutputTokens()),
		check.AtMost("session_id bytes", len(req.GetSessionId()), check.MaxNameBytes),
		check.AtMost("require", len(req.GetRequire()), maxListed),
		check.AtMost("allow", len(req.GetAllow()), maxListed),
		check.AtMost("deny", len(req.GetDeny()), maxListed),
		check.NotNegative("deadline_seconds", req.GetDeadlineSeconds()),
		check.NotNegative("max_cost_usd", req.GetMaxCostUsd()),
	)
}
