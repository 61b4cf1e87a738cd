package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/replay"
	"github.com/routerd/routerd/pkg/router"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func (r *replayRun) drive(client routerdv1.RouterServiceClient) error {
	reply, err := client.GetStatus(r.cmd.Context(), &routerdv1.GetStatusRequest{})
	if err == nil {
		err = r.adoptPool(reply.Pools)
	} else if status.Code(err) == codes.PermissionDenied && r.configFile != "" {
		err = nil // A token may route without being allowed to look.
	}
	if err != nil {
		return err
	}
	if err := r.checkFit(); err != nil {
		return err
	}
	r.showProgress(1)
	report, err := replay.Drive(r.cmd.Context(), client, r.plan)
	if r.cmd.Context().Err() != nil {
		return errInterrupted
	} else if err != nil {
		return err
	}
	return r.print(report)
}

// adoptPool takes the providers and their prices from the daemon, or checks the file's against them.
func (r *replayRun) adoptPool(pools []*routerdv1.PoolStatus) error {
	names := make([]string, len(pools))
	for i, pool := range pools {
		names[i] = pool.Name
	}
	if err := r.choosePool(names); err != nil {
		return fmt.Errorf("the daemon: %w", err)
	}
	pool := pools[slices.Index(names, r.plan.PoolName)]
	if pool.Decisions+pool.Observations > 0 {
		r.cmd.PrintErrf("This is not a cold start: the pool has had %d decisions and %d observations\n", pool.Decisions, pool.Observations)
	}
	if r.configFile != "" {
		if !pricedAlike(r.plan, pool) {
			return fmt.Errorf("the daemon's pool %s differs from that of %s in its providers, prices or value_usd\n"+
				"Leave out --config to use the daemon's", pool.Name, r.configFile)
		}
		return nil
	}
	if pool.ValueUsd > 0 { // a pool with keep_quality has none
		r.plan.Pool.ValueUSD = &pool.ValueUsd
	}
	for _, p := range pool.Providers {
		list := cmp.Or(p.Price, &routerdv1.Price{})
		price := router.PriceConfig{
			Input: &list.Input, Output: &list.Output, CachedInput: &list.CachedInput,
			OtherPrices: router.OtherPrices{CacheWrite: &list.CacheWrite, CacheWrite1h: &list.CacheWrite_1H},
		}
		r.plan.Pool.Providers = append(r.plan.Pool.Providers, router.ProviderConfig{ID: p.Id, Price: price})
	}
	return nil
}

func pricedAlike(plan replay.Plan, pool *routerdv1.PoolStatus) bool {
	const rounding = 1e-9 // the daemon keeps prices in billionths
	for _, want := range plan.Pool.Providers {
		if !slices.ContainsFunc(pool.Providers, func(got *routerdv1.ProviderStatus) bool {
			return got.Id == want.ID && math.Abs(got.GetPrice().GetInput()-*want.Price.Input) <= rounding &&
				math.Abs(got.GetPrice().GetOutput()-*want.Price.Output) <= rounding
		}) {
			return false
		}
	}
	valueUSD := plan.ValueUSD()
	if plan.Pool.KeepQuality != nil {
		valueUSD = 0
	}
	return len(pool.Providers) == len(plan.Pool.Providers) && pool.ValueUsd == valueUSD
}
