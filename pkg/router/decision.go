package router

import (
	"encoding/hex"
	"slices"
	"time"

	"go.opentelemetry.io/otel/trace"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// decision is a stored decision with the terms that it was made under.
type decision struct {
	*record.Decision
	roster *record.Roster
}

func (d decision) time() time.Time { return time.Unix(0, d.Time) }

func (d decision) teaches() bool { return len(d.Features) > 0 }

func (d decision) providerID(index int32) string {
	if index == mech.Nobody {
		return ""
	}
	return d.roster.Providers[index].Id
}

func (d decision) fallbackIDs() []string {
	ids := make([]string, len(d.Fallbacks))
	for i, index := range d.Fallbacks {
		ids[i] = d.providerID(index)
	}
	return ids
}

func (d decision) price() *routerdv1.Price {
	if d.Winner == mech.Nobody {
		return nil
	}
	return priceAt(d.roster.Providers[d.Winner], d.Share)
}

func (d decision) candidates() []*routerdv1.Candidate {
	candidates := make([]*routerdv1.Candidate, len(d.Values))
	for i := range candidates {
		candidates[i] = &routerdv1.Candidate{
			Provider: d.roster.Providers[i].Id, Exclusion: d.Exclusions[i],
			Value: float64(d.Values[i]), Width: float64(d.Widths[i]), Score: float64(d.Scores[i]), ExpectedCostUsd: float64(d.CostsUsd[i]),
		}
	}
	return candidates
}

// expect adds what the model predicted for a provider, paid a share of its list price.
func (d decision) expect(sum *record.Expectation, index int32, share float64) {
	sum.Count++
	sum.Reward += float64(min(max(d.Values[index], 0), 1))
	sum.CostUsd += float64(d.CostsUsd[index]) * share
}

// server returns who served, as far as is known. It is empty if nobody won and nobody was named.
func (d decision) server() string {
	if named := d.Report.GetServedBy(); named != "" {
		return named
	}
	return d.providerID(d.Winner)
}

// failed reports whether the server's call failed.
func (d decision) failed() bool { return !d.Report.GetOk() && hasFailed(d.Report, d.server()) }

func hasFailed(report *record.Report, provider string) bool {
	return slices.ContainsFunc(report.GetFailures(), func(f *routerdv1.Failure) bool { return f.Provider == provider })
}

// reward returns the reward that counts: a failed call has none.
func (d decision) reward() *float64 {
	if d.Report == nil || d.failed() {
		return nil
	}
	return d.Report.Reward
}

// usage returns the usage that counts: a failed call is not paid.
func (d decision) usage() *routerdv1.Usage {
	if d.failed() {
		return nil
	}
	return d.Report.GetUsage()
}

// open reports whether a reward or usage is still to come.
func (d decision) open() bool {
	return d.server() != "" && !d.failed() && (d.reward() == nil || d.usage() == nil)
}

func (d decision) settlement() routerdv1.Settlement {
	switch {
	case d.failed():
		return routerdv1.Settlement_SETTLEMENT_FAILED
	case d.usage() == nil:
		return routerdv1.Settlement_SETTLEMENT_UNSETTLED
	default:
		return routerdv1.Settlement_SETTLEMENT_SETTLED
	}
}

// money returns what is owed, or nil if that is not settled. A fallback is paid list price.
func (d decision) money() *routerdv1.Money {
	usage := d.usage()
	if usage == nil {
		return nil
	}
	server := find(d.roster, d.server())
	list := d.roster.Providers[server]
	money := &routerdv1.Money{ListCostNanousd: charge(list, 1, usage)}
	money.PaymentNanousd = money.ListCostNanousd
	if server == int(d.Winner) {
		money.PaymentNanousd, money.RebateNanousd = charge(list, d.Share, usage), charge(list, d.Rebate, usage)
	}
	money.SavingNanousd = money.ListCostNanousd - money.PaymentNanousd
	return money
}

func (d decision) line() *routerdv1.LedgerLine {
	if d.server() == "" {
		return nil
	}
	return &routerdv1.LedgerLine{
		DecisionId: hex.EncodeToString(d.Id), Time: timestamppb.New(d.time()), Pool: d.roster.Pool,
		Provider: d.server(), State: d.settlement(), Usage: d.usage(), Money: d.money(),
	}
}

func (d decision) explain() *routerdv1.Decision {
	full := &routerdv1.Decision{
		DecisionId: hex.EncodeToString(d.Id), Time: timestamppb.New(d.time()), Pool: d.roster.Pool,
		Provider: d.providerID(d.Winner), Fallbacks: d.fallbackIDs(), Reason: d.Reason,
		ExpectedCostUsd: d.ExpectedCostUsd, Price: d.price(), Candidates: d.candidates(),
		InputTokens: d.InputTokens, Labels: d.Labels, Stage: int32(mech.Stage(d.Query)),
		Teaches: d.teaches(), CostWeight: float64(d.CostWeight),
		Reward: d.reward(), Failures: d.Report.GetFailures(), Settlement: d.line(),
	}
	if d.Arm == record.Arm_ARM_BASELINE {
		full.ShadowProvider = d.providerID(d.Shadow)
	}
	if span := unpackSpan(d.Span); span.IsValid() {
		full.TraceId = span.TraceID().String()
	}
	return full
}

func packSpan(span trace.SpanContext) []byte {
	if !span.IsValid() {
		return nil
	}
	traceID, spanID := span.TraceID(), span.SpanID()
	return slices.Concat(traceID[:], spanID[:], []byte{byte(span.TraceFlags())})
}

func unpackSpan(packed []byte) trace.SpanContext {
	if len(packed) == 0 {
		return trace.SpanContext{}
	}
	return trace.NewSpanContext(trace.SpanContextConfig{
		TraceID: trace.TraceID(packed[:16]), SpanID: trace.SpanID(packed[16:24]), TraceFlags: trace.TraceFlags(packed[24]), Remote: true,
	})
}
