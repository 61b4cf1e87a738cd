package choose

import (
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/promptcache"
)

// expectedCost returns what this call would cost at a provider's list price, and the mean over it
// and the turns likely to follow there. Providers are compared by the mean, so that what a move
// loses on this turn is weighed against what it gains on the later ones.
func (q *query) expectedCost(i int, output float64) (nowUSD, meanUSD float64) {
	s, listing := &q.state.Session, q.pool.Providers[i].Listing
	call := promptcache.Call{
		Time: q.state.Now.UnixNano(), Input: float64(q.request.Tokens), CacheSeconds: q.request.GetTraits().GetCacheSeconds(),
		Depth: s.Depth, Holder: s.Provider, Seen: float64(s.Tokens), Stale: s.Stale,
	}
	cost := func(use promptcache.Use) float64 {
		return money.ExpectedUSD(listing, q.terms, money.Tokens{Input: call.Input, Cached: use.Read, Written: use.Written, Output: output})
	}
	if listing.CachedInput == listing.Input && len(listing.Tiers) == 0 { // its cache changes no price
		nowUSD = cost(promptcache.Use{})
		return nowUSD, nowUSD
	}
	forecast := q.state.Cache.Forecast(listing.Id, call)
	q.candidates[i].cacheState = forecast.State
	q.countsOnCache = q.countsOnCache || forecast.Warm != promptcache.Use{}
	nowUSD = cost(forecast.Now)
	if meanUSD = nowUSD; forecast.Warm != forecast.Now {
		meanUSD = cost(forecast.Warm)
	}
	if q.state.SessionKey != 0 || s.Depth > 0 {
		ahead := q.state.Cache.TurnsAhead(s.Depth)
		meanUSD = (meanUSD + ahead*cost(forecast.Later)) / (1 + ahead)
	}
	return nowUSD, meanUSD
}
