package poolstate

import (
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/pool"
)

// followCalls tells health, latency and the rate limits of a commit's calls, and then of how calls ended.
// Every replica reads the same log, so each learns from the calls of all.
func (t *Table) followCalls(settings *pool.Settings, changes *machine.Changes, own []decision.Decision) {
	sent := func(d decision.Decision, foreign bool) {
		if p := settings.Pools[d.List.Pool]; p != nil && d.Winner != mech.Nobody {
			s := t.Pool(p.Name)
			s.health.Sent(d)
			s.latency.Sent(d)
			if foreign { // Reserve has counted the others
				s.limits.Reserve(p.RateLimits, d, nil)
			}
		}
	}
	for _, d := range own {
		sent(d, false)
	}
	for _, d := range changes.Foreign {
		sent(d, true)
	}
	for _, u := range changes.Updates {
		if p := settings.Pools[u.Decision.List.Pool]; p != nil {
			s := t.Pool(p.Name)
			s.health.Record(p.Health, u)
			s.latency.Record(u)
			s.limits.Record(p.RateLimits, u)
		}
	}
}
