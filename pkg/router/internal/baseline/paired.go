package baseline

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"

	"github.com/routerd/routerd/pkg/router/internal/confidence"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// A trial that holds the router's choice and the reference is a fair paired sample of the two,
// whoever served the request.

// conversations holds what recent conversations have added to their pools' measurements.
const conversations state.Table = "conversations"

// conversationSlots bounds the conversations whose earlier trials are remembered. One that loses
// its slot to another goes on as a new one.
const conversationSlots = 1 << 14

// Reference returns whom trials measure the router against, or "".
func Reference(list *record.PriceList) string {
	return cmp.Or(list.BaselineProvider, list.KeepProvider)
}

// pairedFor returns the measurement that a price list is part of, or nil.
func pairedFor(stored *record.Pool, list *record.PriceList) *record.Paired {
	if p := stored.GetPaired(); p != nil && p.Reference == Reference(list) && p.Goal == list.Goal {
		return p
	}
	return nil
}

// countPaired counts a new decision. The measurement starts afresh when the reference or the goal changes.
func countPaired(stored *record.Pool, d decision.Decision) {
	if d.List.Goal == 0 {
		return
	}
	if pairedFor(stored, d.List) == nil {
		stored.Paired = &record.Paired{Reference: Reference(d.List), Goal: d.List.Goal, First: d.Id}
	}
	stored.Paired.Decisions++
}

// Answer is one side of a pair.
type Answer struct {
	Reward  float64
	Nanousd int64
}

// Trial is what one trial cost and found. The two answers are nil unless both were graded.
type Trial struct {
	DecisionID        []byte
	Session           uint64
	SpentNanousd      int64
	Choice, Reference *Answer
}

// AddTrial adds a trial to its pool's measurement.
func AddTrial(tx *state.Tx, stored *record.Pool, list *record.PriceList, t Trial) {
	p := pairedFor(stored, list)
	if p == nil || record.KeyTime(t.DecisionID) < record.KeyTime(p.First) {
		return
	}
	p.SpentNanousd += min(t.SpentNanousd, math.MaxInt64-p.SpentNanousd)
	if t.Choice == nil || t.Reference == nil {
		return
	}
	reward, cost := t.Choice.Reward-t.Reference.Reward, money.ToUSD(t.Choice.Nanousd-t.Reference.Nanousd)
	p.ReferenceReward += t.Reference.Reward
	p.ReferenceCostUsd += money.ToUSD(t.Reference.Nanousd)

	earlier := &record.Conversation{}
	if t.Session != 0 {
		key := binary.BigEndian.AppendUint16([]byte(list.Pool), uint16(t.Session%conversationSlots))
		if c, _ := record.Get[record.Conversation](tx, conversations, key); c.Session == t.Session && bytes.Equal(c.First, p.First) {
			earlier = c
		}
		record.Put(tx, conversations, key, &record.Conversation{
			Session: t.Session, First: p.First, Trials: earlier.Trials + 1, Reward: earlier.Reward + reward, CostUsd: earlier.CostUsd + cost,
		})
	}
	confidence.Add(record.Ensure(&p.Reward), confidence.Group{Count: earlier.Trials, Sum: earlier.Reward}, reward)
	confidence.Add(record.Ensure(&p.CostUsd), confidence.Group{Count: earlier.Trials, Sum: earlier.CostUsd}, cost)
}

// Measurement is the router's choice less the reference, for one request.
type Measurement struct {
	Reward, CostUSD *routerdv1.Interval // the cost is net of trials
	// The reference's own means.
	ReferenceReward, ReferenceCostUSD float64
	TrialShare                        float64 // of the requests

	rewards *record.Sequence
}

// Measure returns nil before the first pair.
func Measure(stored *record.Pool, list *record.PriceList) *Measurement {
	p := pairedFor(stored, list)
	if p.GetReward() == nil {
		return nil
	}
	n := float64(p.Reward.Count)
	m := &Measurement{
		Reward: confidence.Interval(p.Reward, 1), rewards: p.Reward,
		ReferenceReward: p.ReferenceReward / n, ReferenceCostUSD: p.ReferenceCostUsd / n,
		TrialShare: min(n/float64(p.Decisions), 1),
	}
	m.Reward.Low, m.Reward.High = max(m.Reward.Low, -1), min(m.Reward.High, 1)
	// A cost has no bounds, so its scale is that of the dearer side's mean.
	m.CostUSD = shift(confidence.Interval(p.CostUsd, m.ReferenceCostUSD+max(0, p.CostUsd.Sum/n)), TrialsUSD(stored, list))
	return m
}

// TrialsUSD returns what trials have added to the cost of a request, since the measurement began.
func TrialsUSD(stored *record.Pool, list *record.PriceList) float64 {
	p := pairedFor(stored, list)
	return money.ToUSD(p.GetSpentNanousd()) / float64(max(p.GetDecisions(), 1))
}

// shift moves an interval, which may be nil.
func shift(i *routerdv1.Interval, by float64) *routerdv1.Interval {
	if i != nil {
		i.Mean, i.Low, i.High = i.Mean+by, i.Low+by, i.High+by
	}
	return i
}

// MoreTrials returns about how many more would put the reward's interval on one side of a value.
// It returns 0 if it is there already, or too close to call.
func (m *Measurement) MoreTrials(value float64) int64 {
	return confidence.MoreSamples(m.rewards, 1, math.Abs(m.Reward.Mean-value))
}
