package runner

import (
	"context"
	"errors"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/trial"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// A result has been paid for, so it is offered to a failing store a few times.
	commitTries = 5
	commitPause = 2 * time.Second
	// closingGrace is how long a closing router waits to book what an interrupted trial spent.
	closingGrace = time.Second
)

// run grades one answer, under the settings now in force, and reports whether that was completed.
// If its trial cannot be held, the answer still goes through the checks.
func (r *Runner) run(ctx context.Context, pr *poolRunner, s *submission) bool {
	p := r.parts.Settings().Pools[s.decision.List.Pool]
	if p == nil {
		return false
	}
	drawn := len(s.decision.Grading.Contestants) > 0
	if drawn && mayHold(p, s) && !pr.caller.GraderResting() {
		if plan := r.planTrial(p, s); r.start(ctx, pr, plan) {
			outcome := pr.caller.Run(ctx, plan.contest)
			if ctx.Err() == nil { // or else the router is closing
				pr.note(p.Name, outcome.Err)
			}
			return r.finish(ctx, s, plan.result(outcome))
		}
	}
	if !p.Trials.Checks {
		return false
	}
	plan := planChecks(s)
	result := plan.result(pr.caller.Run(ctx, plan.contest))
	result.BetweenTrials = p.Trials.Share > 0
	return r.finish(ctx, s, result) && !drawn
}

// mayHold reports whether the request may be repeated, and shown to the grader.
func mayHold(p *pool.Pool, s *submission) bool {
	judge := p.Trials.Judge.GetId()
	return p.Trials.Share > 0 && (judge == "" || judge == s.decision.Grading.Judge) && s.request.Repeatable()
}

// start claims the trial and reserves its cost, durably and for every replica.
func (r *Runner) start(ctx context.Context, pr *poolRunner, plan *plan) bool {
	results, err := r.parts.Commit(ctx, nil, &record.Event{Kind: &record.Event_TrialStart{TrialStart: plan.start}})
	if err != nil {
		pr.note(plan.contest.Pool, errors.New(status.Convert(err).Message()))
		return false
	}
	// Running out of the day's money is how pacing works, and no fault.
	if why := results[0].Message; why != "" && why != trial.ErrNoRoom.Error() {
		pr.note(plan.contest.Pool, errors.New(why))
	}
	return results[0].Status == routerdv1.AckStatus_ACK_STATUS_APPLIED
}

// finish commits a result, and reports whether it was learned from.
func (r *Runner) finish(ctx context.Context, s *submission, result *record.TrialResult) bool {
	lasting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(closingGrace, cancel) })()
	event := &record.Event{Kind: &record.Event_TrialResult{TrialResult: result}}
	for try := 1; ; try++ {
		results, err := r.parts.Commit(lasting, []*record.PriceList{s.decision.List}, event)
		if err == nil {
			// After a write that was not confirmed, the duplicate is this very result.
			return (results[0].Status == routerdv1.AckStatus_ACK_STATUS_APPLIED || try > 1) && trial.Completed(result)
		}
		if status.Code(err) != codes.Unavailable || try == commitTries {
			return false
		}
		select {
		case <-time.After(commitPause):
		case <-ctx.Done():
			return false
		}
	}
}
