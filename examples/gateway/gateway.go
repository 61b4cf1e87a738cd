package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"time"

	"go.opentelemetry.io/otel/propagation"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	routerd "github.com/routerd/routerd/clients/go"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const maxBodyBytes = 16 << 20

// gateway serves chats unstreamed, to stay short.
type gateway struct {
	router   *routerd.Client
	upstream string
}

type answer struct {
	status int
	body   []byte
}

func (g *gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var fields map[string]json.RawMessage
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	if err != nil || json.Unmarshal(body, &fields) != nil || fields["messages"] == nil || string(fields["stream"]) == "true" {
		http.Error(w, "want an unstreamed chat request of at most 16 MiB", http.StatusBadRequest)
		return
	}

	// routerd reads the body itself: its size, the capabilities that it needs, and its conversation.
	ctx := propagation.TraceContext{}.Extract(r.Context(), propagation.HeaderCarrier(r.Header))
	decision, err := g.router.Route(ctx, &routerdv1.RouteRequest{
		Body: string(body), Path: r.URL.Path, Headers: flatten(r.Header), Reference: r.Header.Get("X-Request-Id"),
	})
	if err != nil { // a refusal: had routerd been down, the decision would name the fallback
		http.Error(w, status.Convert(err).Message(), refusalStatus(err))
		return
	}

	providers := []string{decision.Provider}
	if !decision.Pinned {
		providers = append(providers, decision.Fallbacks...)
	}
	var last answer
	for _, provider := range providers {
		event := &routerdv1.FeedbackEvent{DecisionId: decision.DecisionId, Provider: provider}
		fields["model"], _ = json.Marshal(decision.ModelFor(provider)) // a string always encodes
		last = g.forward(ctx, r.Header.Get("Authorization"), fields, event)
		g.router.Feedback(event)
		if last.status == http.StatusOK && decision.WantsAnswer {
			g.router.SubmitAnswer(&routerdv1.SubmitAnswerRequest{
				DecisionId: decision.DecisionId, Provider: provider, Path: r.URL.Path, Request: string(body), Response: string(last.body),
			})
		}
		if last.status == http.StatusOK || ctx.Err() != nil {
			break
		}
	}
	// Whoever judges the answer sends its reward under this id.
	w.Header().Set("X-Routerd-Decision-Id", decision.DecisionId)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(last.status)
	_, _ = w.Write(last.body)
}

// forward calls one model and notes in event what it said. routerd works out whose fault a failure is.
func (g *gateway) forward(ctx context.Context, key string, fields map[string]json.RawMessage, event *routerdv1.FeedbackEvent) answer {
	started := time.Now()
	response, body, err := g.post(ctx, key, fields)
	if err != nil {
		event.Outcome = routerdv1.Outcome_OUTCOME_ERROR
		if ctx.Err() != nil {
			event.Outcome = routerdv1.Outcome_OUTCOME_CANCELLED
		}
		return answer{http.StatusBadGateway, []byte(`{"error": {"message": "the provider did not answer"}}`)}
	}
	event.HttpStatus, event.Headers = int32(response.StatusCode), flatten(response.Header)
	event.LatencySeconds = time.Since(started).Seconds()
	var reply struct {
		ID    string
		Usage *json.RawMessage
	}
	if response.StatusCode != http.StatusOK {
		event.ErrorBody = string(body)
	} else if json.Unmarshal(body, &reply) == nil && reply.Usage != nil {
		event.ResponseId, event.UsageJson = reply.ID, string(*reply.Usage)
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

// flatten keeps each header's first value. The client leaves out those that hold credentials.
func flatten(header http.Header) map[string]string {
	values := map[string]string{}
	for name := range header {
		values[name] = header.Get(name)
	}
	return values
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
