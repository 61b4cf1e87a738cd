package router

import "github.com/routerd/routerd/pkg/router/internal/record"

// rewardLesson returns what the decision teaches about quality, if anything.
func (d decision) rewardLesson() *lesson {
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
func (d decision) lengthLesson() *lesson {
	if !d.teaches() || d.usage() == nil {
		return nil
	}
	l := d.lesson(float64(d.usage().OutputTokens))
	l.Length = true
	return l
}

func (d decision) lesson(value float64) *lesson {
	return &lesson{&record.Lesson{Roster: d.Roster, Provider: d.server(), Query: d.Query, Features: d.Features, Value: value}, d.roster}
}

// reteach replaces one lesson with another; either may be nil. A reward that came first is taken
// back when later feedback says that the call failed, or that a fallback served.
func (c *change) reteach(before, after *lesson) {
	if before != nil && after != nil && before.Provider == after.Provider {
		return
	}
	if before != nil {
		before.Retract = true
		c.lessons = append(c.lessons, *before)
	}
	if after != nil {
		c.lessons = append(c.lessons, *after)
	}
}

func (c *change) addObservation(o *record.Observation) {
	roster := c.roster(o.Roster)
	pool := c.poolInUse(roster)
	pool.Observations++
	teach := func(value float64, length bool) {
		c.lessons = append(c.lessons, lesson{&record.Lesson{
			Roster: o.Roster, Provider: o.Provider, Query: pool.Decisions, Features: o.Features, Value: value, Length: length, Offline: true,
		}, roster})
	}
	if o.Reward != nil {
		teach(*o.Reward, false)
	}
	if o.Usage != nil {
		teach(float64(o.Usage.OutputTokens), true)
	}
}
