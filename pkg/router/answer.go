package router

import (
	"context"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// SubmitAnswer takes the answer of a decision that asked for it.
func (r *Router) SubmitAnswer(context.Context, *routerdv1.SubmitAnswerRequest) (*routerdv1.SubmitAnswerResponse, error) {
	return nil, status.Error(codes.InvalidArgument, "decision_id: it did not ask for its answer")
}
