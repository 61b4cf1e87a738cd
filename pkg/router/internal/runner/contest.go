package runner

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"

	"github.com/routerd/routerd/internal/llmapi/transcript"
	"github.com/routerd/routerd/internal/usage"
	"github.com/routerd/routerd/pkg/embed"
	"github.com/routerd/routerd/pkg/router/internal/grade"
	"github.com/routerd/routerd/pkg/router/internal/trial"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const graderCallee = "grader"

// contest is a request, the answer that it was served, and who else is to answer it.
// With no contestants and only checks, it makes no call.
type contest struct {
	Pool        string
	Rules       *trial.Rules
	JudgeToken  string // as a contestant's
	JudgeInPool bool   // the judge's model is a provider's id
	Path        string
	Request     *transcript.Request
	InputTokens int // for an answer that comes without usage
	Served      transcript.Answer
	Contestants []contestant
}

func (t *contest) judge() grade.Judge {
	return grade.Judge{Model: t.Rules.Judge.Id, Rubric: t.Rules.Rubric}
}

// bill is what a call used.
type bill struct {
	Usage *routerdv1.Usage // nil if the call failed
	// Unknown marks a failed call that may be charged all the same, as after a time-out.
	Unknown bool
}

// entry is what came of one provider's answer.
type entry struct {
	bill
	// Answered is false for a contestant that is left out: its call failed, or its answer ran into
	// an output limit that the request did not ask for.
	Answered bool
	Fault    grade.Fault
	Reward   *float64 // from the judge or the webhook, which see only valid answers

	answer transcript.Answer
}

// outcome is what a trial found.
type outcome struct {
	Entries []entry // the served answer's, then each contestant's
	Judge   bill
	Err     error // every call that failed
}

// GraderResting reports whether the judge or the webhook has asked to be left alone.
// Contestants are then not worth paying for.
func (c *caller) GraderResting() bool { return c.resting(graderCallee) }

// Run calls the contestants, all at once, and then the grader.
func (c *caller) Run(ctx context.Context, t *contest) outcome {
	entries, failures := make([]entry, 1+len(t.Contestants)), make([]error, 1+len(t.Contestants))
	entries[0] = entry{bill: billOf(t.Served, t.InputTokens), Answered: true, answer: t.Served}
	replies := make([]reply, len(t.Contestants))
	var calls sync.WaitGroup
	for i, contestant := range t.Contestants {
		calls.Go(func() { replies[i] = c.ask(ctx, t, contestant) })
	}
	calls.Wait()
	for i, r := range replies {
		answer, err := r.answer(t.Request.API)
		if err != nil {
			entries[1+i].Unknown, failures[1+i] = r.mayBeBilled, fmt.Errorf("provider %s: %w", t.Contestants[i].Provider, err)
			continue
		}
		cutByUs := answer.Truncated && t.Request.OutputLimit() == 0
		entries[1+i] = entry{bill: billOf(answer, t.InputTokens), Answered: !cutByUs, answer: answer}
	}

	var valid []*entry
	for i := range entries {
		e := &entries[i]
		if e.Answered && t.Rules.Checks {
			e.Fault = grade.Check(t.Request, e.answer)
		}
		if e.Answered && e.Fault == grade.Valid {
			valid = append(valid, e)
		}
	}
	result := outcome{Entries: entries}
	if len(valid) > 0 && t.Rules.Judged() {
		result.Judge, failures[0] = c.grade(ctx, t, valid)
	}
	for i := range entries {
		entries[i].answer = transcript.Answer{}
	}
	result.Err = errors.Join(slices.DeleteFunc(failures, func(err error) bool { return errors.Is(err, errResting) })...)
	return result
}

// grade gives the entries their rewards. The grader sees them in random order, without names.
func (c *caller) grade(ctx context.Context, t *contest, entries []*entry) (used bill, err error) {
	rand.Shuffle(len(entries), func(i, j int) { entries[i], entries[j] = entries[j], entries[i] })
	answers := make([]transcript.Answer, len(entries))
	for i, e := range entries {
		answers[i] = e.answer
	}
	var rewards []*float64
	if t.Rules.Judge != nil {
		if rewards, used, err = c.askJudge(ctx, t, answers); err != nil {
			return used, fmt.Errorf("the judge: %w", err)
		}
	} else if rewards, err = c.askWebhook(ctx, t, answers); err != nil {
		return used, fmt.Errorf("the webhook: %w", err)
	}
	for i, e := range entries {
		e.Reward = rewards[i]
	}
	return used, nil
}

func (c *caller) askJudge(ctx context.Context, t *contest, answers []transcript.Answer) ([]*float64, bill, error) {
	body := t.judge().Request(t.Request, answers)
	r := c.post(ctx, t.gatewayCall(graderCallee, "/v1/chat/completions", body, t.JudgeToken, t.JudgeInPool))
	verdict, err := r.answer(grade.JudgeAPI)
	if err != nil {
		return nil, bill{Unknown: r.mayBeBilled}, err
	}
	rewards, err := t.judge().Rewards(verdict, len(answers))
	return rewards, billOf(verdict, estimateTokens(string(body))), err
}

// askWebhook sends no key: the gateway's is not for the webhook to see.
func (c *caller) askWebhook(ctx context.Context, t *contest, answers []transcript.Answer) ([]*float64, error) {
	r := c.post(ctx, call{
		callee: graderCallee, url: t.Rules.Webhook, header: http.Header{},
		body: grade.WebhookRequest(t.Request, answers), timeout: t.Rules.Timeout,
	})
	if r.err != nil {
		return nil, r.err
	}
	return grade.WebhookRewards([]byte(r.body), len(answers))
}

// billOf returns an answer's usage, or an estimate where it has none.
func billOf(answer transcript.Answer, inputTokens int) bill {
	if used, err := usage.Read([]byte(answer.Usage)); err == nil {
		return bill{Usage: used}
	}
	return bill{Usage: &routerdv1.Usage{InputTokens: int32(inputTokens), OutputTokens: int32(estimateTokens(answer.String())), Estimated: true}}
}

func estimateTokens(text string) int { return embed.EstimateTokens(embed.Input{Prompt: text}) }
