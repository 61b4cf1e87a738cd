package router

import (
	"context"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// GetStatus reports on the pools and the storage. The reply's other fields are the daemon's to fill.
func (r *Router) GetStatus(ctx context.Context, req *routerdv1.GetStatusRequest) (*routerdv1.GetStatusResponse, error) {
	selected, err := selection(ctx, req.GetPool())
	if err == nil && req.GetPool() != "" {
		_, err = r.pool(ctx, req.GetPool())
	}
	if err != nil {
		return nil, err
	}
	r.flush(ctx)
	response := &routerdv1.GetStatusResponse{Storage: r.storageStatus()}
	pools := r.settings.Load().pools
	for _, name := range slices.Sorted(maps.Keys(pools)) {
		if selected.allows(name) {
			s, stored := r.liveStatus(pools[name], req.GetRecent())
			pools[name].describe(s, stored)
			response.Pools = append(response.Pools, s)
		}
	}
	return response, nil
}

func (r *Router) storageStatus() *routerdv1.StorageStatus {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := &routerdv1.StorageStatus{
		PendingDecisions: int64(len(r.pending.decisions)), DroppedDecisions: r.pending.dropped, FormatVersion: state.FormatVersion,
	}
	if r.pending.err != nil {
		s.Error = r.pending.err.Error()
	}
	return s
}

// liveStatus starts a pool's status with what needs the lock.
func (r *Router) liveStatus(p *pool, withRecent bool) (*routerdv1.PoolStatus, *record.Pool) {
	now := r.options.Now()
	r.mu.Lock()
	defer r.mu.Unlock()
	live := r.livePool(p.name)
	s := &routerdv1.PoolStatus{Name: p.name, Decisions: live.stored.GetDecisions() + live.decisions}
	if p.budget != nil {
		s.Budget = p.budget.status(live, now)
	}
	for _, listing := range p.roster.Providers {
		provider, status := live.provider(listing.Id), &routerdv1.ProviderStatus{Id: listing.Id}
		if cooling, _ := provider.health.state(now, p.health); cooling {
			status.CooldownUntil = timestamppb.New(provider.health.until)
		}
		if withRecent {
			status.RecentDecisions = provider.recent.counts(now)
		}
		s.Providers = append(s.Providers, status)
	}
	return s, live.stored
}

// describe adds the settings and the stored counters to a pool's status.
func (p *pool) describe(s *routerdv1.PoolStatus, stored *record.Pool) {
	s.Policy, s.Payment, s.ValueUsd, s.Embedder = string(p.rules.Policy), string(p.rules.Payment), p.valueUSD, p.roster.Embedder
	s.Guarantee, s.GuaranteeReason = p.guarantee(stored)
	s.Stage = int32(mech.Stage(s.Decisions))
	s.Observations, s.OpenDecisions, s.ExpiredDecisions = stored.GetObservations(), stored.GetOpen(), stored.GetExpired()
	s.Estimate, s.Baseline = meanOf(stored.GetEstimate()), baselineStatus(stored.GetTrial(), p.roster)
	if at := stored.GetLastRewardTime(); at != 0 {
		s.LastRewardTime = timestamppb.New(time.Unix(0, at))
	}
	for _, reason := range slices.Sorted(maps.Keys(stored.GetReasons())) {
		s.Reasons = append(s.Reasons, &routerdv1.ReasonCount{Reason: routerdv1.Reason(reason), Decisions: stored.Reasons[reason]})
	}
	s.Totals = &routerdv1.Totals{Money: &routerdv1.Money{}}
	for _, id := range slices.Sorted(maps.Keys(stored.GetProviders())) {
		addTotals(s.Totals, stored.Providers[id].Totals, 1)
	}
	s.Rewards = s.Totals.Rewards
	for i, status := range s.Providers {
		provider, counters := &p.providers[i], stored.GetProviders()[status.Id]
		status.Price, status.Failures, status.IfAlways = priceAt(provider.Listing, 1), counters.GetFailures(), meanOf(counters.GetIfAlways())
		addTotals(ensure(&status.Totals), counters.GetTotals(), 1)
		if provider.prior != nil {
			status.Bid = new(provider.bid(counters))
		}
	}
}

func meanOf(sum *record.Expectation) *routerdv1.Estimate {
	if sum.GetCount() == 0 {
		return nil
	}
	n := float64(sum.Count)
	return &routerdv1.Estimate{Decisions: sum.Count, Reward: sum.Reward / n, CostUsd: sum.CostUsd / n}
}

// guarantee says in what sense truthful bidding is best in this pool, and why.
func (p *pool) guarantee(stored *record.Pool) (routerdv1.Guarantee, string) {
	const perQuery = routerdv1.Guarantee_GUARANTEE_PER_QUERY
	switch {
	case !slices.ContainsFunc(p.providers, func(p provider) bool { return p.prior != nil }):
		return routerdv1.Guarantee_GUARANTEE_POSTED_PRICES, "Every provider is paid its list price."
	case p.rules.Policy == mech.Paper:
		return routerdv1.Guarantee_GUARANTEE_NONE, "The policy paper is not monotone, and its resampler rewards underbidding."
	case p.seed != nil && p.rules.Payment == mech.Resampled:
		return routerdv1.Guarantee_GUARANTEE_NONE, "A fixed seed lets a bidder predict which queries carry a rebate."
	case p.rules.Policy == mech.LinUCB:
		return perQuery, "The policy linucb learns from auctions, so a bid can change later queries."
	case p.budget != nil:
		return perQuery, "The budget carries a bid's effect from one query to the next."
	case stored.GetCarried():
		return perQuery, "Sessions, cooldowns or requests pinned to one provider have acted, and they can carry a bid's effect from one query to the next."
	default:
		return routerdv1.Guarantee_GUARANTEE_WHOLE_RUN, "Nothing that is learned depends on a bid."
	}
}
