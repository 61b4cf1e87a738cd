package poolstate

import (
	"cmp"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/router/internal/budget"
	"github.com/routerd/routerd/pkg/router/internal/choose"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/health"
	"github.com/routerd/routerd/pkg/router/internal/latency"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/promptcache"
	"github.com/routerd/routerd/pkg/router/internal/ratelimit"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/session"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// State is one pool's runtime state. It is safe for concurrent use.
type State struct {
	table    *Table
	counters counters
	budget   budget.Account
	health   health.Tracker
	latency  latency.Tracker
	limits   ratelimit.Tracker
	cache    atomic.Pointer[promptcache.Model]
}

// Snapshot returns what a decision is made from. Nothing in it changes afterwards.
func (s *State) Snapshot(p *pool.Pool, req *choose.Request, now time.Time) choose.Snapshot {
	snapshot := choose.Snapshot{
		Now: now, Secret: *s.table.secret.Load(),
		Health: s.health.States(p.Health, p.List, now), Budget: s.budget.Balance(p.Budget, now),
		SessionKey: session.Key(p.Name, req.GetSessionId()), Cache: s.cacheModel(),
	}
	snapshot.Session = s.table.sessions.Find(p.Name, snapshot.SessionKey, req.GetTraits(), now)
	snapshot.Room = s.limits.Room(p.RateLimits, p.List, now)
	if p.WaitUSDPerSecond > 0 || req.GetDeadlineSeconds() > 0 || req.GetExplain() {
		snapshot.Latency = s.latency.Estimates(p.List, now)
	}
	branch := s.counters.read(p, &snapshot)
	snapshot.Model = cmp.Or(s.table.models.Model(p.Name, branch), p.Untrained)
	return snapshot
}

// Reserve takes what a decision needs, and counts it. It reports false, and takes nothing, if a
// concurrent call has taken the last of the budget or of a rate limit, or the probe, since the snapshot.
func (s *State) Reserve(p *pool.Pool, seen *choose.Snapshot, d decision.Decision) bool {
	if !s.budget.Reserve(p.Budget, d.ReservedNanousd, seen.Budget, seen.Now) {
		return false
	}
	if d.Reason == routerdv1.Reason_REASON_PROBE && !s.health.StartProbe(p.Health, d.WinnerID(), seen.Now) {
		s.budget.Release(d.ReservedNanousd)
		return false
	}
	if !s.limits.Reserve(p.RateLimits, d, seen.Room) {
		s.budget.Release(d.ReservedNanousd)
		return false
	}
	if d.Reason == routerdv1.Reason_REASON_HEALTH_CHECK {
		s.latency.StartCheck(d)
	}
	s.counters.add(d)
	s.table.sessions.Record(d)
	return true
}

// Drop undoes Reserve for a decision that will never be stored, since no feedback can reach it.
func (s *State) Drop(d decision.Decision) {
	s.budget.Release(d.ReservedNanousd)
	s.counters.drop(d)
}

// update takes a newly committed record, if there is one, and the decisions that are no longer pending.
func (s *State) update(stored *record.Pool, included []decision.Decision) {
	var reserved int64
	for _, d := range included {
		reserved += d.ReservedNanousd
	}
	s.budget.Update(s.counters.update(stored, included), reserved)
}

// Stored returns the pool's record as of the latest commit, or nil. It must not be changed.
func (s *State) Stored() *record.Pool { return s.counters.record() }

// Status returns the part of a pool's status that is kept in memory.
func (s *State) Status(p *pool.Pool, now time.Time, withRecent bool) *routerdv1.PoolStatus {
	live := &routerdv1.PoolStatus{Name: p.Name, Decisions: s.counters.decisions(), Budget: s.budget.Status(p.Budget, now)}
	states := s.health.States(p.Health, p.List, now)
	for i, listing := range p.List.Providers {
		h := states.Of(i)
		provider := &routerdv1.ProviderStatus{Id: listing.Id, Model: listing.ModelName(), FailureRate: h.FailureRate, Latency: s.latency.Status(listing.Id)}
		if h.Cooling {
			provider.CooldownUntil = timestamppb.New(h.Until)
		}
		if withRecent {
			provider.RecentDecisions = s.counters.recentWins(provider.Id, now)
		}
		live.Providers = append(live.Providers, provider)
	}
	return live
}
