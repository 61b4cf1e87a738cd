package history

import (
	"time"

	"google.golang.org/protobuf/proto"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const nanoPerUSD = 1e9

// totalsOf returns a pool's counters over all time, with its present latencies.
func totalsOf(pool *pb.PoolStatus) *pb.HistoryStep {
	totals := &pb.HistoryStep{Providers: map[string]*pb.ProviderStep{}, TrialsUsd: pool.GetTrials().GetSpentUsd()}
	for _, p := range pool.Providers {
		failures := map[string]int64{}
		for _, count := range p.FailuresByOutcome {
			failures[count.Outcome.String()] = count.Calls
		}
		money := p.Totals.GetMoney()
		totals.Providers[p.Id] = &pb.ProviderStep{
			Decisions: p.Totals.GetDecisions(), Rewards: p.Totals.GetRewards(), RewardSum: p.Totals.GetRewardSum(),
			SpentUsd: float64(money.GetPaymentNanousd()) / nanoPerUSD, EstimatedUsd: float64(money.GetEstimatedNanousd()) / nanoPerUSD,
			Failures:   failures,
			TimedCalls: p.Latency.GetSamples(), LatencySeconds: p.Latency.GetSeconds(), FirstTokenSeconds: p.Latency.GetFirstTokenSeconds(),
		}
	}
	return totals
}

// wentBack reports whether totals cannot have followed from earlier ones, as when the state was
// restored from a backup. A fallback moves a decision between providers, so only their sum must rise.
func wentBack(before, after *pb.HistoryStep) bool {
	var decisions int64
	for id, p := range after.Providers {
		if earlier := before.Providers[id]; earlier != nil {
			decisions += p.Decisions - earlier.Decisions
		}
	}
	return decisions < 0
}

// change returns what happened between two readings of a pool, or nil if nothing did.
func change(before, after *pb.HistoryStep, pool *pb.PoolStatus, elapsed time.Duration) *pb.HistoryStep {
	step := &pb.HistoryStep{Providers: map[string]*pb.ProviderStep{}, TrialsUsd: max(0, after.TrialsUsd-before.TrialsUsd)}
	for _, p := range pool.Providers {
		earlier := before.Providers[p.Id]
		if earlier == nil {
			continue // it may be back in the configuration, with totals from long ago
		}
		changed := providerChange(earlier, after.Providers[p.Id])
		if p.CooldownUntil != nil {
			changed.CooldownSeconds = elapsed.Seconds()
		}
		if proto.Size(changed) > 0 {
			step.Providers[p.Id] = changed
		}
	}
	if len(step.Providers) == 0 && step.TrialsUsd == 0 {
		return nil
	}
	if saving := pool.GetQuality().GetSaving(); saving != nil {
		step.CostShare, step.RewardShare, step.Measured = new(saving.CostShare), new(saving.RewardShare), saving.Measured
	}
	return step
}

func providerChange(before, after *pb.ProviderStep) *pb.ProviderStep {
	changed := &pb.ProviderStep{
		Decisions: after.Decisions - before.Decisions, Rewards: after.Rewards - before.Rewards, RewardSum: after.RewardSum - before.RewardSum,
		SpentUsd: after.SpentUsd - before.SpentUsd, EstimatedUsd: after.EstimatedUsd - before.EstimatedUsd,
	}
	for outcome, calls := range after.Failures {
		addFailures(changed, outcome, calls-before.Failures[outcome])
	}
	if timed := after.TimedCalls - before.TimedCalls; timed > 0 { // the count starts again at a restart
		changed.TimedCalls, changed.LatencySeconds, changed.FirstTokenSeconds = timed, after.LatencySeconds, after.FirstTokenSeconds
	}
	return changed
}

func addFailures(p *pb.ProviderStep, outcome string, calls int64) {
	if calls == 0 {
		return
	}
	if p.Failures == nil {
		p.Failures = map[string]int64{}
	}
	p.Failures[outcome] += calls
}

// add adds a later change to a step.
func add(sum, part *pb.HistoryStep) {
	sum.TrialsUsd += part.TrialsUsd
	sum.CostShare, sum.RewardShare, sum.Measured = part.CostShare, part.RewardShare, part.Measured
	if sum.Providers == nil {
		sum.Providers = map[string]*pb.ProviderStep{}
	}
	for id, p := range part.Providers {
		if sum.Providers[id] == nil {
			sum.Providers[id] = &pb.ProviderStep{}
		}
		addProvider(sum.Providers[id], p)
	}
}

func addProvider(sum, part *pb.ProviderStep) {
	sum.Decisions += part.Decisions
	sum.Rewards += part.Rewards
	sum.RewardSum += part.RewardSum
	sum.SpentUsd += part.SpentUsd
	sum.EstimatedUsd += part.EstimatedUsd
	sum.CooldownSeconds += part.CooldownSeconds
	for outcome, calls := range part.Failures {
		addFailures(sum, outcome, calls)
	}
	if part.TimedCalls > 0 {
		sum.TimedCalls += part.TimedCalls
		weight := float64(part.TimedCalls) / float64(sum.TimedCalls)
		sum.LatencySeconds += weight * (part.LatencySeconds - sum.LatencySeconds)
		sum.FirstTokenSeconds += weight * (part.FirstTokenSeconds - sum.FirstTokenSeconds)
	}
}
