package telemetry

import (
	"context"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// statusMetrics are read from the daemon's status when they are collected, so they cost a Route
// nothing, agree with `routerd status`, and carry on across a restart.
var statusMetrics = []struct {
	name        string
	counter     bool
	description string
}{
	{"decisions", true, "Decisions, by what settled them."},
	{"open_decisions", false, "Decisions on record that lack a reward or usage."},
	{"expired_decisions", true, "Decisions that expired while they lacked a reward or usage."},
	{"observations", true, "Outcomes that came through Observe."},
	{"stage", false, "The stage of the pool's policy."},
	{"warnings", false, "Warnings in the pool's status."},
	{"warning", false, "1 for each warning, by kind. The status says what to change."},
	{"quality.reward_share", false, "The router's reward, as a share of the reference's."},
	{"quality.cost_share", false, "The router's cost with trials, as a share of the reference's."},
	{"quality.moved_share", false, "The share of recent requests that keep_quality moved from its reference."},
	{"provider.decisions", false, "Decisions credited to the provider. It falls when a fallback served instead."},
	{"provider.settled", true, "Calls that it served, and whose usage came."},
	{"provider.rewards", true, "Rewards that came as feedback."},
	{"provider.reward_sum", true, "The sum of those rewards."},
	{"provider.tokens", true, "Settled tokens."},
	{"provider.payment_usd", true, "What is owed to the provider."},
	{"provider.list_cost_usd", true, "What its tokens cost at list price."},
	{"provider.failures", true, "Calls that the provider failed."},
	{"provider.failed_calls", true, "Those calls, by outcome."},
	{"provider.failure_rate", false, "The share of its recent calls that failed through its own fault."},
	{"provider.latency_seconds", false, "Its present time for an answer of its usual length."},
	{"provider.first_token_seconds", false, "Its present time to the first token."},
	{"provider.cooling_down", false, "1 from the start of a cooldown until a call succeeds."},
	{"budget.cap_usd", false, "The budget for each period."},
	{"budget.spent_usd", false, "Settled in this period."},
	{"budget.reserved_usd", false, "Held for decisions whose usage has not come."},
	{"budget.cost_weight", false, "How much pacing multiplies the weight of cost."},
	{"trials.completed", true, "Trials that were learned from."},
	{"trials.pending", false, "Answers that this replica has accepted, and not yet learned from or given up."},
	{"trials.dropped", true, "Answers that this replica had no room for, or that came to no result."},
	{"trials.spent_usd", true, "What trials paid for contestants and the judge."},
	{"trials.failing", false, "1 if a call failed in this replica's latest trial."},
	{"checks.answers", true, "Answers that went through the checks."},
	{"checks.failures", true, "Those that failed one."},
	{"storage.failing", false, "1 while writes to the state file fail."},
	{"storage.pending_decisions", false, "Decisions that are not yet durable."},
	{"storage.dropped_decisions", true, "Decisions given up because too many were pending."},
	{"config.stale", false, "1 while the file on disk is refused and an older one is in force."},
	{"cluster.connected", false, "1 while this replica reaches the log."},
	{"cluster.failing", false, "1 while something keeps this replica from following the log."},
	{"cluster.lag_entries", false, "Log entries that this replica has not applied."},
	{"cluster.lag_seconds", false, "Time since this replica knew that it was up to date."},
	{"cluster.waiting_feedback", false, "Feedback that is held until its decision reaches the log."},
	{"cluster.disagreements", false, "Ways in which other replicas' pools differ."},
}

type observeFunc func(name string, value float64, labels ...attribute.KeyValue)

// ObserveStatus makes statusMetrics read from getStatus.
func (t *Telemetry) ObserveStatus(getStatus func(context.Context, *pb.GetStatusRequest) (*pb.GetStatusResponse, error)) error {
	byName := map[string]metric.Float64Observable{}
	var all []metric.Observable
	for _, m := range statusMetrics {
		var err error
		if m.counter {
			byName[m.name], err = t.meter.Float64ObservableCounter("routerd."+m.name, metric.WithDescription(m.description))
		} else {
			byName[m.name], err = t.meter.Float64ObservableGauge("routerd."+m.name, metric.WithDescription(m.description))
		}
		if err != nil {
			return err
		}
		all = append(all, byName[m.name])
	}
	_, err := t.meter.RegisterCallback(func(ctx context.Context, o metric.Observer) error {
		status, err := getStatus(ctx, &pb.GetStatusRequest{})
		if err == nil {
			observeDaemon(status, func(name string, value float64, labels ...attribute.KeyValue) {
				o.ObserveFloat64(byName[name], value, metric.WithAttributes(labels...))
			})
		}
		return err
	}, all...)
	return err
}

func observeDaemon(status *pb.GetStatusResponse, observe observeFunc) {
	for _, pool := range status.GetPools() {
		observePool(pool, observe)
	}
	storage := status.GetStorage()
	observe("storage.failing", oneIf(storage.GetError() != ""))
	observe("storage.pending_decisions", float64(storage.GetPendingDecisions()))
	observe("storage.dropped_decisions", float64(storage.GetDroppedDecisions()))
	observe("config.stale", oneIf(status.GetConfig().GetError() != ""))
	if cluster := status.GetCluster(); cluster != nil {
		observe("cluster.connected", oneIf(cluster.GetConnected()))
		observe("cluster.failing", oneIf(cluster.GetError() != ""))
		observe("cluster.lag_entries", float64(cluster.GetLagEntries()))
		observe("cluster.lag_seconds", cluster.GetLagSeconds())
		observe("cluster.waiting_feedback", float64(cluster.GetWaitingFeedback()))
		observe("cluster.disagreements", float64(len(cluster.GetDisagreements())))
	}
}

func observePool(status *pb.PoolStatus, observe observeFunc) {
	pool := attribute.String("pool", status.GetName())
	for _, r := range status.GetReasons() {
		observe("decisions", float64(r.GetDecisions()), pool, attribute.String("reason", enumLabel(r.GetReason(), "REASON_")))
	}
	observe("open_decisions", float64(status.GetOpenDecisions()), pool)
	observe("expired_decisions", float64(status.GetExpiredDecisions()), pool)
	observe("observations", float64(status.GetObservations()), pool)
	observe("stage", float64(status.GetStage()), pool)
	observeQuality(status, pool, observe)
	if budget := status.GetBudget(); budget != nil {
		observe("budget.cap_usd", budget.GetCapUsd(), pool)
		observe("budget.spent_usd", budget.GetSpentUsd(), pool)
		observe("budget.reserved_usd", budget.GetReservedUsd(), pool)
		observe("budget.cost_weight", budget.GetCostWeight(), pool)
	}
	if trials := status.GetTrials(); trials != nil {
		observe("trials.completed", float64(trials.GetCompleted()), pool)
		observe("trials.pending", float64(trials.GetPending()), pool)
		observe("trials.dropped", float64(trials.GetDropped()), pool)
		observe("trials.spent_usd", trials.GetSpentUsd(), pool)
		observe("trials.failing", oneIf(trials.GetError() != ""), pool)
		observe("checks.answers", float64(trials.GetCheckedAnswers()), pool)
		observe("checks.failures", float64(trials.GetFailedChecks()), pool)
	}
	for _, p := range status.GetProviders() {
		provider, totals := attribute.String("provider", p.GetId()), p.GetTotals()
		observe("provider.settled", float64(totals.GetSettled()), pool, provider)
		observe("provider.rewards", float64(totals.GetRewards()), pool, provider)
		observe("provider.reward_sum", totals.GetRewardSum(), pool, provider)
		observe("provider.tokens", float64(totals.GetInputTokens()), pool, provider, attribute.String("type", "input"))
		observe("provider.tokens", float64(totals.GetOutputTokens()), pool, provider, attribute.String("type", "output"))
		observe("provider.payment_usd", float64(totals.GetMoney().GetPaymentNanousd())/1e9, pool, provider)
		observe("provider.list_cost_usd", float64(totals.GetMoney().GetListCostNanousd())/1e9, pool, provider)
		observe("provider.decisions", float64(totals.GetDecisions()), pool, provider)
		observeHealth(p, observe, pool, provider)
	}
}

func observeHealth(p *pb.ProviderStatus, observe observeFunc, pool, provider attribute.KeyValue) {
	observe("provider.failures", float64(p.GetFailures()), pool, provider)
	for _, count := range p.GetFailuresByOutcome() {
		observe("provider.failed_calls", float64(count.GetCalls()), pool, provider, attribute.String("outcome", enumLabel(count.GetOutcome(), "OUTCOME_")))
	}
	observe("provider.failure_rate", p.GetFailureRate(), pool, provider)
	observe("provider.cooling_down", oneIf(p.GetCooldownUntil() != nil), pool, provider)
	if seconds := p.GetLatency().GetSeconds(); seconds > 0 {
		observe("provider.latency_seconds", seconds, pool, provider)
	}
	if seconds := p.GetLatency().GetFirstTokenSeconds(); seconds > 0 {
		observe("provider.first_token_seconds", seconds, pool, provider)
	}
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
