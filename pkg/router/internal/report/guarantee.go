package report

import (
	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// guarantee says in what sense truthful bidding is best in this pool, and why.
func guarantee(p *pool.Pool, stored *record.Pool) (routerdv1.Guarantee, string) {
	const perQuery = routerdv1.Guarantee_GUARANTEE_PER_QUERY
	switch {
	case !p.HasBidders():
		return routerdv1.Guarantee_GUARANTEE_POSTED_PRICES, "Every provider is paid its list price."
	case p.Rules.Policy == mech.Paper:
		return routerdv1.Guarantee_GUARANTEE_NONE, "The policy paper is not monotone, and its resampler rewards underbidding."
	case p.Seed != nil && p.Rules.Payment == mech.Resampled:
		return routerdv1.Guarantee_GUARANTEE_NONE, "A fixed seed lets a bidder predict which queries carry a rebate."
	case p.Rules.Policy == mech.LinUCB:
		return perQuery, "The policy linucb learns from auctions, so a bid can change later queries."
	case p.Budget != nil:
		return perQuery, "The budget carries a bid's effect from one query to the next."
	case p.WaitUSDPerSecond > 0 || len(p.RateLimits) > 0:
		return perQuery, "The latency and the rate limits that are weighed depend on who won earlier, so they carry a bid's effect from one query to the next."
	case stored.GetCarriesBids():
		return perQuery, "Sessions, cooldowns, failures, latency, rate limits, requests pinned to one provider, or an earlier policy or budget have acted, and they can carry a bid's effect from one query to the next."
	default:
		return routerdv1.Guarantee_GUARANTEE_WHOLE_RUN, "Nothing that is learned depends on a bid."
	}
}
