package router_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/routerd/routerd/pkg/router"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	chatPath = "/v1/chat/completions"
	webhook  = "{webhook: 'http://grader.test/grade'}"
	judge    = "{judge: {model: referee, price: {input: 1, output: 1}}}"
)

// withTrials is a pool of three providers, of which the dearest answers best.
func withTrials(trials, grader string) string {
	return fmt.Sprintf(`
pools:
  default:
    seed: 1
    trials: {url: 'http://gateway.test', %s}
    grader: %s
    providers:
      - {id: cheap, price: {input: 1, output: 2}}
      - {id: middle, price: {input: 2, output: 4}}
      - {id: dear, price: {input: 3, output: 6}}
`, trials, grader)
}

// gateway stands in for the operator's gateway, the models and the judge behind it, and the webhook.
// It is reached without a network. A model's answer is its own name.
type gateway struct {
	grade func(provider string) float64
	// intercept, if set, may answer a call itself.
	intercept func(w http.ResponseWriter, r *http.Request, model string) bool

	mu    sync.Mutex
	calls map[string]int // by model; the webhook's is ""
}

func newGateway() *gateway { return &gateway{grade: prefer("dear"), calls: map[string]int{}} }

func (g *gateway) RoundTrip(r *http.Request) (*http.Response, error) {
	body, w := string(must(io.ReadAll(r.Body))), httptest.NewRecorder()
	model := gjson.Get(body, "model").Str
	g.mu.Lock()
	g.calls[model]++
	g.mu.Unlock()
	switch {
	case g.intercept != nil && g.intercept(w, r, model):
	case model == "":
		var rewards []float64
		for _, text := range gjson.Get(body, "answers.#.text").Array() {
			rewards = append(rewards, g.grade(text.Str))
		}
		fmt.Fprintf(w, `{"rewards": %s}`, must(json.Marshal(rewards)))
	default:
		fmt.Fprint(w, completion(model))
	}
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	return w.Result(), nil
}

func (g *gateway) called(model string) int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.calls[model]
}

func completion(text string) string {
	return fmt.Sprintf(`{"choices": [{"message": {"role": "assistant", "content": %q}, "finish_reason": "stop"}], "usage": {"prompt_tokens": 10, "completion_tokens": 50}}`, text)
}

func chatBody(prompt string) string {
	return fmt.Sprintf(`{"model": "default", "max_tokens": 100, "messages": [{"role": "user", "content": %q}]}`, prompt)
}

func startTrials(t testing.TB, config string, g *gateway) *fixture {
	t.Helper()
	return startTrialsAt(t, config, g, "")
}

func startDurableTrials(t testing.TB, config string, g *gateway) *fixture {
	t.Helper()
	return startTrialsAt(t, config, g, filepath.Join(t.TempDir(), "state.db"))
}

func startTrialsAt(t testing.TB, config string, g *gateway, path string) *fixture {
	t.Helper()
	f := &fixture{t: t, config: parse(t, config)}
	f.options = router.Options{Path: path, Now: f.now, Transport: g}
	f.open()
	t.Cleanup(func() { _ = f.Close() })
	return f
}

// submit hands over an answer if the decision asks for it, and waits for what comes of that.
func (f *fixture) submit(d *pb.RouteResponse, request, response string) {
	f.t.Helper()
	if !d.WantsAnswer {
		return
	}
	must(f.SubmitAnswer(f.t.Context(), &pb.SubmitAnswerRequest{DecisionId: d.DecisionId, Path: chatPath, Request: request, Response: response}))
	if err := f.WaitForTrials(f.t.Context()); err != nil {
		f.t.Fatal(err)
	}
}

// serve routes a request and answers it as a gateway would, but sends no feedback.
func (f *fixture) serve(req *pb.RouteRequest) *pb.RouteResponse {
	f.t.Helper()
	d := f.route(req)
	f.submit(d, chatBody(req.Prompt), completion(d.Provider))
	return d
}

func question(i int) *pb.RouteRequest {
	return &pb.RouteRequest{Prompt: fmt.Sprintf("question %d about %s", i, strings.Repeat("x", 1+i%7))}
}

func (f *fixture) value(provider string) float64 {
	for _, c := range f.candidates() {
		if c.Provider == provider {
			return c.Value
		}
	}
	panic("no provider " + provider)
}
