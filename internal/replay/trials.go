package replay

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/pkg/router"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// A replay's trials are the router's real ones. Only the other end of their calls is played from
// the rows: an answer's text is its provider's id, and a webhook looks up its grade.

const (
	gatewayURL = "http://gateway.invalid"
	graderHost = "grader.invalid"
	// trialRequest stands for every prompt, since nothing reads it.
	trialRequest = `{"messages": [{"role": "user", "content": "replayed"}]}`
)

// replayedTrials returns a pool's trials and grader as a replay runs them. The stream has no real
// length of time, so there is no daily limit.
func replayedTrials(configured *router.TrialsConfig) (*router.TrialsConfig, *router.GraderConfig) {
	if configured == nil {
		return nil, nil
	}
	trials := &router.TrialsConfig{URL: gatewayURL, Share: configured.Share, Contestants: configured.Contestants, USDPerDay: new(1e9)}
	return trials, &router.GraderConfig{Webhook: "http://" + graderHost}
}

func (p Plan) checkTrials() error {
	trials := p.Pool.Trials
	if trials != nil && trials.Share != nil {
		if err := within("--trials", *trials.Share, 0, 1); err != nil {
			return err
		}
	}
	if trials != nil && trials.Contestants != nil {
		return within("--contestants", *trials.Contestants, 2, 8)
	}
	return nil
}

// trialCase is a row with each provider's answer to it, at list price.
type trialCase struct {
	row       dataset.Row
	providers []string
	answers   []answer
}

func (c trialCase) answerOf(provider string) answer {
	return c.answers[slices.Index(c.providers, provider)]
}

// trialCost is what trials took.
type trialCost struct {
	held, graded int
	usd          float64
}

func (l *local) holdTrial(ctx context.Context, decision *routerdv1.RouteResponse, c trialCase) (trialCost, error) {
	l.gateway.begin(c)
	_, err := l.SubmitAnswer(ctx, &routerdv1.SubmitAnswerRequest{
		DecisionId: decision.DecisionId, Path: "/v1/chat/completions",
		Request: trialRequest, Response: string(c.completion(decision.Provider)),
	})
	if err == nil {
		err = l.WaitForTrials(ctx)
	}
	return l.gateway.cost(), err
}

// completion is a provider's whole answer. A trial's own output limit is not applied: the rows do
// not say what a cut answer would cost.
func (c trialCase) completion(provider string) []byte {
	text, _ := json.Marshal(provider) // a string always encodes
	usage := c.row.Usage(provider)
	return fmt.Appendf(nil, `{"choices": [{"message": {"content": %s}, "finish_reason": "stop"}], "usage": {"prompt_tokens": %d, "completion_tokens": %d}}`,
		text, usage.InputTokens, usage.OutputTokens)
}

// gateway answers the calls of one trial at a time.
type gateway struct {
	mu      sync.Mutex
	current trialCase
	called  []string
	graded  int
}

func (g *gateway) begin(c trialCase) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.current, g.called, g.graded = c, nil, 0
}

func (g *gateway) cost() trialCost {
	g.mu.Lock()
	defer g.mu.Unlock()
	cost := trialCost{held: 1, graded: g.graded}
	for _, provider := range slices.Sorted(slices.Values(g.called)) { // so that the sum is the same every time
		cost.usd += g.current.answerOf(provider).costUSD
	}
	return cost
}

func (g *gateway) RoundTrip(r *http.Request) (*http.Response, error) {
	defer r.Body.Close()
	var call struct {
		Model   string
		Answers []struct{ Text string }
	}
	if err := json.NewDecoder(r.Body).Decode(&call); err != nil {
		return nil, err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if r.URL.Host != graderHost {
		g.called = append(g.called, call.Model)
		return reply(g.current.completion(call.Model)), nil
	}
	grades := make([]*float64, len(call.Answers))
	for i, a := range call.Answers {
		if grades[i] = g.current.answerOf(a.Text).grade; grades[i] != nil {
			g.graded++
		}
	}
	body, err := json.Marshal(map[string]any{"rewards": grades})
	if err != nil {
		return nil, err
	}
	return reply(body), nil
}

func reply(body []byte) *http.Response {
	return &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Body: io.NopCloser(bytes.NewReader(body))}
}
