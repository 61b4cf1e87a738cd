package decision

import (
	"encoding/hex"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Charge is one call that its provider bills.
type Charge struct {
	Provider string
	Usage    *routerdv1.Usage
	Owed     *routerdv1.Money
}

// Terms returns what the request asked for that bears on its price.
func (d Decision) Terms() money.Terms {
	return money.Terms{Time: d.Decided(), ServiceTier: d.ServiceTier, Region: d.Region}
}

// Charges lists the server's call first. Beside it there may be others, such as one that timed out.
func (d Decision) Charges() (charges []Charge) {
	if d.Report == nil {
		return nil
	}
	add := func(provider int32) {
		for _, usage := range []*routerdv1.Usage{d.servedUsage(provider), d.abortedUsage(provider)} {
			if usage != nil {
				charges = append(charges, d.charge(provider, usage))
			}
		}
	}
	server := d.server()
	if server != unnamed {
		add(server)
	}
	for _, a := range d.Report.Attempts {
		if a.Provider != server && a.Provider != unnamed {
			add(a.Provider)
		}
	}
	return charges
}

// charge pays a fallback its list price.
func (d Decision) charge(provider int32, usage *routerdv1.Usage) Charge {
	share, rebate := 1.0, 0.0
	if provider == d.Winner {
		share, rebate = d.Share, d.Rebate
	}
	owed := money.Owed(d.List.Providers[provider], d.Terms(), share, rebate, usage)
	if usage.Estimated {
		owed.EstimatedNanousd = owed.PaymentNanousd
	}
	return Charge{d.ProviderID(provider), usage, owed}
}

// servedUsage returns the usage of a provider's call that did not fail, or nil.
func (d Decision) servedUsage(provider int32) *routerdv1.Usage {
	a := d.attempt(provider)
	switch {
	case a.failed():
		return nil
	case a.usage == nil && a.ok && d.Report.Overdue:
		return &routerdv1.Usage{Estimated: true, InputTokens: d.InputTokens, OutputTokens: int32(min(max(d.ExpectedTokens-int64(d.InputTokens), 0), money.MaxTokens))}
	default:
		return d.withInput(a.usage)
	}
}

// abortedUsage returns the usage of a provider's call that the caller gave up on, or nil.
func (d Decision) abortedUsage(provider int32) *routerdv1.Usage {
	a := d.attempt(provider)
	usage := a.aborted
	switch {
	case a.failed() && (usage != nil || d.stored(provider).GetGateway().GetFailure() == routerdv1.Outcome_OUTCOME_TIMEOUT):
		usage = mostExact(usage, a.usage)
	case usage.GetEstimated() || proto.Equal(usage, a.usage):
		return nil // the call ended after all, and has its own usage
	}
	if !usage.GetEstimated() && usage.GetInputTokens() == 0 && usage.GetOutputTokens() == 0 {
		return nil // it never reached the provider
	}
	return d.withInput(usage)
}

// withInput completes an estimate that leaves the input to routerd.
func (d Decision) withInput(usage *routerdv1.Usage) *routerdv1.Usage {
	if usage.GetEstimated() && usage.InputTokens == 0 {
		usage = proto.CloneOf(usage)
		usage.InputTokens = d.InputTokens
	}
	return usage
}

// Owed returns the sum of the charges, or nil if there is none.
func (d Decision) Owed() (sum *routerdv1.Money) {
	for _, c := range d.Charges() {
		money.Add(record.Ensure(&sum), c.Owed, 1)
	}
	return sum
}

// Settlement says whether what the server is owed is known.
func (d Decision) Settlement() routerdv1.Settlement {
	switch server, failed := d.server(), d.Failed(); {
	case d.servedUsage(server) != nil, failed && d.abortedUsage(server) != nil:
		return routerdv1.Settlement_SETTLEMENT_SETTLED
	case failed:
		return routerdv1.Settlement_SETTLEMENT_FAILED
	default:
		return routerdv1.Settlement_SETTLEMENT_UNSETTLED
	}
}

// Lines returns the decision's entries in the ledger: the server's, and one for each further charge.
// There are none if nobody served.
func (d Decision) Lines() (lines []*routerdv1.LedgerLine) {
	if state := d.Settlement(); state != routerdv1.Settlement_SETTLEMENT_SETTLED && d.Server() != "" {
		lines = append(lines, d.Line(Charge{Provider: d.Server()}, state))
	}
	for _, c := range d.Charges() {
		lines = append(lines, d.Line(c, routerdv1.Settlement_SETTLEMENT_SETTLED))
	}
	return lines
}

// Line returns the ledger's entry for a call that the decision led to.
func (d Decision) Line(c Charge, state routerdv1.Settlement) *routerdv1.LedgerLine {
	return &routerdv1.LedgerLine{
		DecisionId: hex.EncodeToString(d.Id), Time: timestamppb.New(d.Decided()), Pool: d.List.Pool,
		Provider: c.Provider, State: state, Usage: c.Usage, Money: c.Owed,
	}
}
