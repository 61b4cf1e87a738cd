package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strconv"

	"go.opentelemetry.io/otel/propagation"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	routerd "github.com/routerd/routerd/clients/go"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const maxBodyBytes = 16 << 20

// gateway serves text chats, unstreamed, to stay short.
type gateway struct {
	router   *routerd.Client
	upstream string
}

type chat struct {
	Messages  []*routerdv1.Message `json:"messages"`
	MaxTokens int32                `json:"max_completion_tokens"`
	Stream    bool                 `json:"stream"`
}

type answer struct {
	status int
	body   []byte
}

func (g *gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request chat
	var fields map[string]json.RawMessage
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	if err != nil || json.Unmarshal(body, &request) != nil || json.Unmarshal(body, &fields) != nil ||
		len(request.Messages) == 0 || request.Stream {
		http.Error(w, "want an unstreamed chat request with text messages, of at most 16 MiB", http.StatusBadRequest)
		return
	}

	ctx := propagation.TraceContext{}.Extract(r.Context(), propagation.HeaderCarrier(r.Header))
	decision, err := g.router.Route(ctx, &routerdv1.RouteRequest{Messages: request.Messages, MaxOutputTokens: request.MaxTokens})
	if err != nil { // a refusal: had routerd been down, the decision would name the fallback
		http.Error(w, status.Convert(err).Message(), refusalStatus(err))
		return
	}

	var last answer
	for _, model := range append([]string{decision.Provider}, decision.Fallbacks...) {
		event := &routerdv1.FeedbackEvent{DecisionId: decision.DecisionId, Provider: model}
		fields["model"], _ = json.Marshal(model) // a string always encodes
		last = g.forward(ctx, r.Header.Get("Authorization"), fields, event)
		g.router.Feedback(event)
		if event.Outcome != routerdv1.Outcome_OUTCOME_ERROR && event.Outcome != routerdv1.Outcome_OUTCOME_RATE_LIMITED {
			break
		}
	}
	// Whoever judges the answer sends its reward under this id.
	w.Header().Set("X-Routerd-Decision-Id", decision.DecisionId)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(last.status)
	_, _ = w.Write(last.body)
}

// forward calls one model and notes in event how that went.
func (g *gateway) forward(ctx context.Context, key string, fields map[string]json.RawMessage, event *routerdv1.FeedbackEvent) answer {
	response, body, err := g.post(ctx, key, fields)
	switch {
	case err != nil:
		event.Outcome = routerdv1.Outcome_OUTCOME_ERROR
		if ctx.Err() != nil {
			event.Outcome = routerdv1.Outcome_OUTCOME_CANCELLED
		}
		return answer{http.StatusBadGateway, []byte(`{"error": {"message": "the provider did not answer"}}`)}
	case response.StatusCode == http.StatusTooManyRequests:
		seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
		event.Outcome, event.RetryAfterSeconds = routerdv1.Outcome_OUTCOME_RATE_LIMITED, float64(seconds)
	case response.StatusCode >= 500:
		event.Outcome = routerdv1.Outcome_OUTCOME_ERROR
	case response.StatusCode >= 400:
		event.Outcome = routerdv1.Outcome_OUTCOME_REJECTED
	default:
		event.Outcome, event.Usage = routerdv1.Outcome_OUTCOME_OK, usageOf(body)
	}
	return answer{response.StatusCode, body}
}

func (g *gateway) post(ctx context.Context, key string, fields map[string]json.RawMessage) (*http.Response, []byte, error) {
	body, err := json.Marshal(fields)
	if err != nil {
		return nil, nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, g.upstream+"/chat/completions", bytes.NewReader(body))
	if err != nil {
		return nil, nil, err
	}
	request.Header.Set("Authorization", key)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	body, err = io.ReadAll(response.Body)
	return response, body, err
}

func usageOf(body []byte) *routerdv1.Usage {
	var reply struct {
		Usage *struct {
			Input  int32 `json:"prompt_tokens"`
			Output int32 `json:"completion_tokens"`
		} `json:"usage"`
	}
	if json.Unmarshal(body, &reply) != nil || reply.Usage == nil {
		return nil
	}
	return &routerdv1.Usage{InputTokens: reply.Usage.Input, OutputTokens: reply.Usage.Output}
}

func refusalStatus(err error) int {
	switch status.Code(err) {
	case codes.ResourceExhausted:
		return http.StatusTooManyRequests
	case codes.InvalidArgument, codes.FailedPrecondition:
		return http.StatusBadRequest
	default:
		return http.StatusInternalServerError
	}
}
