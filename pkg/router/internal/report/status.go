// Package report answers questions about the state: status, the ledger and decisions. It only reads.
package report

import (
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/baseline"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Describe adds a pool's settings and stored counters to its status.
func Describe(s *routerdv1.PoolStatus, p *pool.Pool, stored *record.Pool) {
	s.Policy, s.Payment, s.ValueUsd, s.Embedder = string(p.Rules.Policy), string(p.Rules.Payment), p.ValueUSD, p.List.Embedder
	s.Guarantee, s.GuaranteeReason = guarantee(p, stored)
	s.Stage = int32(mech.Stage(s.Decisions))
	s.Observations, s.OpenDecisions, s.ExpiredDecisions = stored.GetObservations(), stored.GetOpen(), stored.GetExpired()
	s.Estimate, s.Baseline = stored.GetEstimate().Mean(), baseline.Status(stored, p.List)
	if at := stored.GetLastRewardTime(); at != 0 {
		s.LastRewardTime = timestamppb.New(time.Unix(0, at))
	}
	for _, reason := range slices.Sorted(maps.Keys(stored.GetReasons())) {
		s.Reasons = append(s.Reasons, &routerdv1.ReasonCount{Reason: routerdv1.Reason(reason), Decisions: stored.Reasons[reason]})
	}
	s.Totals = &routerdv1.Totals{Money: &routerdv1.Money{}}
	for _, id := range slices.Sorted(maps.Keys(stored.GetProviders())) {
		money.AddTotals(s.Totals, stored.Providers[id].Totals, 1)
	}
	s.Rewards = s.Totals.Rewards
	describeTrials(s, stored.GetTrials())
	for i, provider := range s.Providers {
		describeProvider(provider, &p.Providers[i], stored.GetProviders()[provider.Id])
	}
}

func describeProvider(s *routerdv1.ProviderStatus, p *pool.Provider, stored *record.Provider) {
	s.Price, s.Failures, s.IfAlways = money.ListPrice(p.Listing), stored.GetFailures(), stored.GetIfAlways().Mean()
	s.FailuresByOutcome = stored.FailureCounts()
	money.AddTotals(record.Ensure(&s.Totals), stored.GetTotals(), 1)
	if p.Prior != nil {
		s.Bid = new(p.Bid(stored))
	}
}
