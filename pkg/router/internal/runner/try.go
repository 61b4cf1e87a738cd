package runner

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/routerd/routerd/internal/llmapi"
	"github.com/routerd/routerd/internal/llmapi/transcript"
	"github.com/routerd/routerd/pkg/router/internal/pool"
)

const (
	trySum          = `{"model": "", "messages": [{"role": "user", "content": "What is 17 plus 25? Reply with the number."}]}`
	tryOutputTokens = 64
	tryTimeout      = 30 * time.Second
)

// Try makes the calls of a trial once, with no daemon: a short one to each provider, and one to the
// grader. It reports each as it ends, and stops if the gateway cannot be reached.
func Try(ctx context.Context, p *pool.Pool, report func(callee string, err error)) {
	transport := newTransport()
	defer transport.CloseIdleConnections()
	c, rules := newCaller(transport, time.Now), p.Trials
	rules.Timeout = min(rules.Timeout, tryTimeout)
	request, _ := transcript.ReadRequest(llmapi.Chat, trySum)
	t := &contest{Pool: p.Name, Rules: &rules, Path: "/v1/chat/completions", Request: request}
	for i := range p.Providers {
		provider := &p.Providers[i]
		asked := contestant{Provider: provider.Id, SendAs: uniqueSendAs(p, provider), OutputLimit: tryOutputTokens}
		r := c.ask(ctx, t, asked)
		_, err := r.answer(llmapi.Chat)
		switch {
		case r.status == 0 && !r.mayBeBilled:
			report("the gateway", err)
			return
		case r.knowsNo(asked.Provider), asked.SendAs != "" && r.knowsNo(asked.SendAs):
			err = fmt.Errorf("the gateway does not know it: %w", err)
		case r.status == http.StatusUnauthorized, r.status == http.StatusForbidden:
			err = fmt.Errorf("%w: check the key that trials.api_key_env names, and the gateway's own key for this provider", err)
		}
		report(asked.callee(), err)
	}
	if rules.Judged() {
		t.JudgeInPool = rules.Judge != nil && p.List.Index(rules.Judge.Id) >= 0
		report("the grader", c.tryGrader(ctx, t))
	}
}

// tryGrader asks for the grades of a right answer and a wrong one. A webhook may know nothing of
// sums, so only a judge must tell them apart.
func (c *caller) tryGrader(ctx context.Context, t *contest) error {
	right, wrong := &entry{answer: transcript.Answer{Text: "42"}}, &entry{answer: transcript.Answer{Text: "35"}}
	if _, err := c.grade(ctx, t, []*entry{right, wrong}); err != nil {
		return err
	}
	if t.Rules.Judge != nil && *right.Reward < *wrong.Reward {
		return errors.New("the judge preferred a wrong sum to the right one: check its model and rubric")
	}
	return nil
}
