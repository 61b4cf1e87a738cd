package router

import "github.com/routerd/routerd/pkg/router/internal/record"

// rewardLesson returns what the decision teaches about quality, if anything.
func (d decision) rewardLesson() *record.Lesson {
	if !d.teaches() || d.reward() == nil {
		return nil
	}
	l := d.lesson(*d.reward())
	if l.Provider == d.providerID(d.Winner) {
		l.PaperStage = d.PaperStage
	}
	return l
}

// lengthLesson returns what the decision teaches about output length, if anything.
func (d decision) lengthLesson() *record.Lesson {
	if !d.teaches() || d.usage() == nil {
		return nil
	}
	l := d.lesson(float64(d.usage().OutputTokens))
	l.Length = true
	return l
}

func (d decision) lesson(value float64) *record.Lesson {
	return &record.Lesson{Provider: d.server(), Query: d.Query, Features: d.Features, Value: value}
}

// reteach replaces what a decision taught with what it teaches now. A reward that came first is
// taken back when later feedback says that the call failed, or that a fallback served.
func (c *change) reteach(before, after decision) {
	replace := func(old, current *record.Lesson) {
		if old.GetProvider() == current.GetProvider() {
			return
		}
		if old != nil {
			old.Retract = true
			c.teach(after.roster, after.Time, old)
		}
		if current != nil {
			c.teach(after.roster, after.Time, current)
		}
	}
	replace(before.rewardLesson(), after.rewardLesson())
	replace(before.lengthLesson(), after.lengthLesson())
}

func (c *change) addObservation(o *record.Observation) {
	roster := c.roster(o.Roster)
	c.useBranch(roster)
	pool := c.pool(roster.Pool)
	pool.Observations++
	teach := func(value float64, length bool) {
		c.teach(roster, c.now.UnixNano(), &record.Lesson{
			Provider: o.Provider, Query: pool.Decisions, Features: o.Features, Value: value, Length: length, Offline: true,
		})
	}
	if o.Reward != nil {
		teach(*o.Reward, false)
	}
	if o.Usage != nil {
		teach(float64(o.Usage.OutputTokens), true)
	}
}
