// Package trial repeats a served request to other providers and has the answers graded side by
// side. Text comes in and only numbers go out: no result or error quotes a prompt or an answer.
package trial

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
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const graderCallee = "grader"

// Grader says how answers are graded: by checks, and by at most one of a judge and a webhook.
type Grader struct {
	Checks  bool
	Judge   *grade.Judge
	Webhook string
}

// GradesQuality reports whether it can tell a good answer from one that is merely valid.
func (g Grader) GradesQuality() bool { return g.Judge != nil || g.Webhook != "" }

// Trial is a request, the answer that it was served, and who else is to answer it.
// With no contestants and only checks, it makes no call.
type Trial struct {
	Pool        string
	Gateway     Gateway
	Grader      Grader
	Path        string
	Request     *transcript.Request
	InputTokens int // for an answer that comes without usage
	Served      transcript.Answer
	Contestants []Contestant
}

// Bill is what a call used.
type Bill struct {
	Usage *routerdv1.Usage // nil if the call failed
	// Unknown marks a failed call that may be charged all the same, as after a time-out.
	Unknown bool
}

// Entry is what came of one provider's answer.
type Entry struct {
	Bill
	// Answered is false for a contestant that is left out: its call failed, or its answer ran into
	// an output limit that the request did not ask for.
	Answered bool
	Fault    grade.Fault
	Reward   *float64 // from the judge or the webhook, which see only valid answers

	answer transcript.Answer
}

// Result is what a trial found.
type Result struct {
	Entries []Entry // the served answer's, then each contestant's
	Judge   Bill
	Err     error // every call that failed
}

// GraderResting reports whether the judge or the webhook has asked to be left alone.
// Contestants are then not worth paying for.
func (c *Caller) GraderResting() bool { return c.resting(graderCallee) }

// Run calls the contestants, all at once, and then the grader.
func (c *Caller) Run(ctx context.Context, t *Trial) Result {
	entries, failures := make([]Entry, 1+len(t.Contestants)), make([]error, 1+len(t.Contestants))
	entries[0] = Entry{Bill: bill(t.Served, t.InputTokens), Answered: true, answer: t.Served}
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
		entries[1+i] = Entry{Bill: bill(answer, t.InputTokens), Answered: !cutByUs, answer: answer}
	}

	var valid []*Entry
	for i := range entries {
		e := &entries[i]
		if e.Answered && t.Grader.Checks {
			e.Fault = grade.Check(t.Request, e.answer)
		}
		if e.Answered && e.Fault == grade.Valid {
			valid = append(valid, e)
		}
	}
	result := Result{Entries: entries}
	if len(valid) > 0 && t.Grader.GradesQuality() {
		result.Judge, failures[0] = c.grade(ctx, t, valid)
	}
	for i := range entries {
		entries[i].answer = transcript.Answer{}
	}
	result.Err = errors.Join(slices.DeleteFunc(failures, func(err error) bool { return errors.Is(err, errResting) })...)
	return result
}

// grade gives the entries their rewards. The grader sees them in random order, without names.
func (c *Caller) grade(ctx context.Context, t *Trial, entries []*Entry) (used Bill, err error) {
	rand.Shuffle(len(entries), func(i, j int) { entries[i], entries[j] = entries[j], entries[i] })
	answers := make([]transcript.Answer, len(entries))
	for i, e := range entries {
		answers[i] = e.answer
	}
	var rewards []*float64
	if t.Grader.Judge != nil {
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

func (c *Caller) askJudge(ctx context.Context, t *Trial, answers []transcript.Answer) ([]*float64, Bill, error) {
	body := t.Grader.Judge.Request(t.Request, answers)
	r := c.post(ctx, t.Gateway.call(graderCallee, "/v1/chat/completions", body))
	verdict, err := r.answer(grade.JudgeAPI)
	if err != nil {
		return nil, Bill{Unknown: r.mayBeBilled}, err
	}
	rewards, err := t.Grader.Judge.Rewards(verdict, len(answers))
	return rewards, bill(verdict, estimateTokens(string(body))), err
}

// askWebhook sends no key: the gateway's is not for the webhook to see.
func (c *Caller) askWebhook(ctx context.Context, t *Trial, answers []transcript.Answer) ([]*float64, error) {
	r := c.post(ctx, call{
		callee: graderCallee, url: t.Grader.Webhook, header: http.Header{},
		body: grade.WebhookRequest(t.Request, answers), timeout: t.Gateway.Timeout,
	})
	if r.err != nil {
		return nil, r.err
	}
	return grade.WebhookRewards([]byte(r.body), len(answers))
}

// bill returns an answer's usage, or an estimate where it has none.
func bill(answer transcript.Answer, inputTokens int) Bill {
	if used, err := usage.Read([]byte(answer.Usage)); err == nil {
		return Bill{Usage: used}
	}
	return Bill{Usage: &routerdv1.Usage{InputTokens: int32(inputTokens), OutputTokens: int32(estimateTokens(answer.String())), Estimated: true}}
}

func estimateTokens(text string) int { return embed.EstimateTokens(embed.Input{Prompt: text}) }
