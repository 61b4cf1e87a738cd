package machine

import (
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Sample is a stored sample, with the price list that says which model it is for.
type Sample struct {
	*record.Sample
	List   *record.PriceList
	Number uint64 // its key in the table state.Lessons
}

// rewardSample returns what a decision says about quality, if anything. An answer that failed a
// check counts in its provider's pass rate, and not here again.
func rewardSample(d decision.Decision) *record.Sample {
	if !d.Learnable() || d.Reward() == nil || d.Grading.GetServed().GetFault() != "" {
		return nil
	}
	s := newSample(d, *d.Reward())
	if s.Provider == d.WinnerID() {
		s.PaperStage = d.PaperStage
	}
	return s
}

// lengthSample returns what a decision says about output length, if anything.
func lengthSample(d decision.Decision) *record.Sample {
	if !d.Learnable() || d.Grading.GetTaughtLength() || d.Usage() == nil || d.Usage().Estimated {
		return nil
	}
	s := newSample(d, float64(d.Usage().OutputTokens))
	s.Length = true
	return s
}

func newSample(d decision.Decision, value float64) *record.Sample {
	return &record.Sample{Provider: d.Server(), Query: d.Query, Features: d.Features, Value: value, Explored: d.Try > 0 && d.Server() == d.WinnerID()}
}

// replaceSamples replaces a decision's samples with those that it gives now. A reward that came
// first is taken back when later feedback says that the call failed, or that a fallback served.
func (t *Transaction) replaceSamples(before, after decision.Decision) {
	replace := func(old, current *record.Sample) {
		if old.GetProvider() == current.GetProvider() && old.GetValue() == current.GetValue() {
			return
		}
		if old != nil {
			old.Retract = !old.Retract
			t.addSample(after.List, after.Time, old)
		}
		if current != nil {
			t.addSample(after.List, after.Time, current)
		}
	}
	replace(rewardSample(before), rewardSample(after))
	replace(replacedGrade(before), replacedGrade(after))
	replace(lengthSample(before), lengthSample(after))
}

func (t *Transaction) addObservation(o *record.Observation) Result {
	list := t.reader.PriceList(o.PriceList)
	t.useBranch(list)
	stored := t.pool(list.Pool)
	var samples []*record.Sample
	for _, one := range append([]*record.Observation{o}, o.Beside...) {
		stored.Observations++
		if one.Reward != nil {
			trackReward(stored, list, one.Provider, *one.Reward)
			samples = append(samples, &record.Sample{Provider: one.Provider, Value: *one.Reward, Offline: true})
		}
		if one.Usage != nil {
			samples = append(samples, &record.Sample{Provider: one.Provider, Value: float64(one.Usage.OutputTokens), Length: true, Offline: true})
		}
	}
	t.addSideBySide(list, t.now.UnixNano(), stored.Decisions, o.Features, samples)
	return Result{Status: routerdv1.AckStatus_ACK_STATUS_APPLIED, Pool: list.Pool}
}

// addSideBySide adds the rewards and lengths of several providers' answers to one prompt. The
// rewards are learned together, and cannot be taken back. The samples need no query or features.
func (t *Transaction) addSideBySide(list *record.PriceList, at, query int64, features []byte, samples []*record.Sample) {
	var rewards []*record.Sample
	for _, s := range samples {
		s.Query = query
		if s.Length {
			s.Features = features
			t.addSample(list, at, s)
		} else {
			rewards = append(rewards, s)
		}
	}
	if len(rewards) > 0 {
		rewards[0].Features, rewards[0].Beside = features, rewards[1:]
		t.addSample(list, at, rewards[0])
	}
}

// addSample gives a sample from the given time to each branch that learns from it.
func (t *Transaction) addSample(list *record.PriceList, at int64, s *record.Sample) {
	for _, one := range append([]*record.Sample{s}, s.Beside...) {
		if i := list.Index(one.Provider); i >= 0 {
			one.Model = list.Providers[i].Model
		}
	}
	for _, b := range t.pool(list.Pool).Branches {
		if learnsFrom(b, list, at) {
			t.addToBranch(b, proto.CloneOf(s))
		}
	}
}

func (t *Transaction) addToBranch(b *record.Branch, s *record.Sample) {
	s.PriceList = b.PriceList
	t.changes.Samples = append(t.changes.Samples, Sample{Sample: s, List: t.reader.PriceList(b.PriceList)})
}

// countTry counts a decision that was made in order to learn. Its reward answers for the provider's
// earlier tries too, so those that never get one stop counting against it.
func countTry(stored *record.Pool, d decision.Decision, sign int64) {
	if d.Try == 0 {
		return
	}
	winner := d.WinnerID()
	for _, b := range stored.Branches {
		if learnsFrom(b, d.List, d.Time) {
			record.AddEntry(&b.Tries, winner, sign)
			if sign > 0 && d.Reward() != nil && d.Server() == winner {
				record.AddEntry(&b.AnsweredTry, winner, max(0, min(d.Try, b.Tries[winner])-b.AnsweredTry[winner]))
			}
		}
	}
}
