package router

import (
	"context"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// An answer may reach one replica before the log has brought its decision from another.
const (
	decisionArrival = 2 * time.Second
	decisionPoll    = 20 * time.Millisecond
)

// SubmitAnswer takes the answer of a decision that asked for it. It returns at once: the answer is
// graded, and its trial held, in the background.
func (r *Router) SubmitAnswer(ctx context.Context, req *routerdv1.SubmitAnswerRequest) (*routerdv1.SubmitAnswerResponse, error) {
	if req.GetDecisionId() == "" {
		return nil, request.Invalid("decision_id: is required")
	}
	d, err := r.awaitDecision(ctx, req.GetDecisionId())
	if err != nil {
		return nil, err
	}
	accepted, err := r.trials.Submit(d, req)
	if err != nil {
		return nil, err
	}
	return &routerdv1.SubmitAnswerResponse{Accepted: accepted}, nil
}

// awaitDecision is findDecision, with a short wait for a decision that another replica has just made.
func (r *Router) awaitDecision(ctx context.Context, text string) (decision.Decision, error) {
	id, wellFormed := decision.ParseID(text)
	mayArrive := r.options.Log != nil && wellFormed && r.options.Now().Sub(time.Unix(0, record.KeyTime(id))) < time.Minute
	for waited := time.Duration(0); ; waited += decisionPoll {
		d, err := r.findDecision(ctx, text)
		missing := status.Code(err) == codes.NotFound || err == nil && d.Placeholder
		if !missing || !mayArrive || waited >= decisionArrival {
			return d, err
		}
		select {
		case <-time.After(decisionPoll):
		case <-ctx.Done():
			return d, status.FromContextError(ctx.Err()).Err()
		}
	}
}

// WaitForTrials returns once the answers accepted so far have been learned from or given up.
func (r *Router) WaitForTrials(ctx context.Context) error { return r.trials.Wait(ctx) }

// TrialCall reports whether a call to the gateway is one of this router's or its replicas' own.
// The arguments are the call's X-Routerd-Pool header, unescaped; the model in its body; and its
// X-Routerd-Trial-Token header. With a pool, the model is a provider's id and sendAs is the name
// to write in its place. Without one, it is the judge.
func (r *Router) TrialCall(poolName, model, token string) (sendAs string, sent bool) {
	if !r.trials.Sent(poolName, model, token) {
		return "", false
	}
	if p := r.settings.Load().Pools[poolName]; p != nil {
		if i := p.List.Index(model); i >= 0 && p.Providers[i].SendAs != "" {
			return p.Providers[i].SendAs, true
		}
	}
	return model, true
}
