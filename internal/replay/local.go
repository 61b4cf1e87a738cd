package replay

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/routerd/routerd/pkg/router"
)

// epoch starts an hour, a day and a month.
var epoch = time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC)

// Run replays each seed on a new router in memory, several at a time. The same plan gives the same report.
func Run(ctx context.Context, p Plan) (*Report, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	tallies := make([]*tally, p.Seeds)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range tallies {
		group.Go(func() (err error) {
			tallies[i], err = p.runSeed(ctx, p.FirstSeed+i)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	report := newReport(p, tallies)
	if budget := p.Pool.Budget; budget != nil {
		spend := measure(tallies, func(t *tally) float64 { return t.router.costUSD - t.trials.usd })
		report.Budget = &Budget{CapUSD: budget.CapUSD, Period: budget.Period, SpendUSD: spend, MostUSD: slices.Max(spend.Values)}
	}
	return report, nil
}

func (p Plan) runSeed(ctx context.Context, seed int) (*tally, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	l := &local{plan: p, seed: seed}
	var err error
	if l.Router, err = router.Open(l.config(0), router.Options{Now: l.now, Transport: &l.gateway}); err != nil {
		return nil, err
	}
	result, err := p.play(ctx, l, seed)
	return result, errors.Join(err, l.Close())
}

// local is a router in this process, on a clock that moves with the stream.
type local struct {
	*router.Router
	plan    Plan
	seed    int
	gateway gateway
	at      atomic.Int64 // the router's writer reads the clock too
}

func (l *local) advance(at int) error {
	l.at.Store(int64(at))
	if slices.ContainsFunc(l.plan.Joins, func(j Join) bool { return j.At == at }) {
		return l.Reload(l.config(at))
	}
	return nil
}

// now spreads the stream evenly over one period of the budget, or else over an hour.
func (l *local) now() time.Time {
	length := time.Hour
	if budget := l.plan.Pool.Budget; budget != nil {
		length = map[string]time.Duration{"hour": time.Hour, "day": 24 * time.Hour, "month": 31 * 24 * time.Hour}[budget.Period]
	}
	return epoch.Add(length / time.Duration(l.plan.Decisions()) * time.Duration(l.at.Load()))
}

// config returns the configuration in force at a position in the stream.
func (l *local) config(at int) router.Config {
	pool, seed := l.plan.Pool, uint64(l.seed)
	pool.Seed, pool.Providers = &seed, nil
	pool.Trials, pool.Grader = replayedTrials(pool.Trials)
	costs := rand.New(rand.NewPCG(seed, costDraws))
	for _, provider := range l.plan.Pool.Providers {
		if floor := l.plan.BidFloor; floor != nil {
			cost := *floor + (1-*floor)*costs.Float64()
			provider.Bidding = &router.BiddingConfig{Floor: *floor, Bid: &cost}
		}
		if l.plan.joined(provider.ID, at) {
			pool.Providers = append(pool.Providers, provider)
		}
	}
	return router.Config{Pools: map[string]router.PoolConfig{l.plan.PoolName: pool}, Decisions: l.plan.Retention}
}
