package machine

import (
	"github.com/routerd/routerd/pkg/router/internal/baseline"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/quality"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/request"
	"github.com/routerd/routerd/pkg/router/internal/trial"
	"github.com/routerd/routerd/pkg/router/internal/warning"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// This file passes what happens on to the floor, the measurement and the warnings. They follow
// events as they come: a reward that later feedback takes back stays in them.

func trackDecision(stored *record.Pool, d decision.Decision) {
	quality.AddDecision(record.Ensure(&stored.Quality), d)
	warning.AddDecision(record.Ensure(&stored.Signals), d)
}

func trackFeedback(stored *record.Pool, before, d decision.Decision, event *routerdv1.FeedbackEvent) {
	signals := record.Ensure(&stored.Signals)
	warning.AddReport(signals, d.Subject(event))
	reward := d.Reward()
	if reward == nil || before.Reward() != nil {
		return
	}
	warning.AddReward(signals, d.Server(), *reward)
	if tried := d.Grading.GetStarted() && d.Grading.Finished; d.Learnable() && !tried {
		quality.AddReward(record.Ensure(&stored.Quality), d, *reward)
	}
}

// trackReward counts a reward that did not come as feedback.
func trackReward(stored *record.Pool, list *record.PriceList, provider string, reward float64) {
	quality.CountReward(record.Ensure(&stored.Quality), list, provider)
	warning.AddReward(record.Ensure(&stored.Signals), provider, reward)
}

// trackLateReward cannot know the expired decision's pool, so it tells each that it may have been.
func (t *Transaction) trackLateReward(f *record.Feedback) {
	if f.Event.Reward == nil {
		return
	}
	var names []string
	t.tx.Scan(state.Pools, nil, func(name, _ []byte) bool {
		names = append(names, string(name))
		return true
	})
	for _, name := range names {
		if request.Scope(f.Pools).Allows(name) && t.pool(name).Expired > 0 {
			warning.AddLateReward(record.Ensure(&t.pool(name).Signals), t.now)
		}
	}
}

func (t *Transaction) trackTrial(stored *record.Pool, list *record.PriceList, result *record.TrialResult) {
	signals, held := record.Ensure(&stored.Signals), result.Start != nil
	if held {
		warning.AddTrial(signals)
	}
	measured := baseline.Trial{DecisionID: result.DecisionId, Session: result.Session}
	for _, call := range result.Calls {
		measured.SpentNanousd += call.Nanousd
	}
	var moved, reference *quality.Graded
	for _, answer := range result.Answers {
		reward, known := trial.Reward(result, answer)
		if !known || !tellsQuality(stored, result) {
			continue
		}
		if warning.AddReward(signals, answer.Provider, reward); !held {
			continue
		}
		quality.CountReward(record.Ensure(&stored.Quality), list, answer.Provider)
		side, graded := &baseline.Answer{Reward: reward, Nanousd: answer.CostNanousd}, &quality.Graded{Reward: reward, Expected: float64(answer.PredictedReward)}
		if answer.Provider == quality.Reference(list) {
			reference = graded
		} else if answer.Choice {
			moved = graded
		}
		if answer.Provider == baseline.Reference(list) {
			measured.Reference = side
		}
		if answer.Choice {
			measured.Choice = side
		}
	}
	if moved != nil && reference != nil {
		quality.AddPair(stored.Quality, list, *moved, *reference)
	}
	baseline.AddTrial(t.tx, stored, list, measured)
}

// tellsQuality reports whether a result's rewards are the pool's measure of quality. Checks alone
// are that only in a pool that has had no other reward.
func tellsQuality(stored *record.Pool, result *record.TrialResult) bool {
	if result.Judged {
		return result.Start != nil
	}
	return stored.LastRewardTime == 0
}
