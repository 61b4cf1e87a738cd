package decision

import (
	"cmp"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/budget"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// retryWait is how long a refusing cap keeps room for a retry, once every provider has failed.
// The SDKs wait at most a minute before they try again.
const retryWait = time.Minute

// Reservation returns what the decision still holds in the budget, and the Unix second at which that lapses.
func (d Decision) Reservation() (amount, until int64) {
	switch {
	case d.Report == nil || d.ReservedNanousd == 0:
		return d.ReservedNanousd, d.ReservedUntil
	case d.Usage() != nil, d.Failed() && (!d.ReservesFallbacks || d.cancelled() || d.rejectedByAll()):
		return 0, 0
	}
	amount = max(0, d.ReservedNanousd-d.Owed().GetPaymentNanousd())
	if d.AwaitsUsage() {
		if d.server() == d.Winner && d.Owed() == nil { // no fallback was needed
			amount -= d.FallbacksNanousd
		}
		return amount, budget.UntilSettled
	}
	return amount, d.ReservedUntil
}

// cancelled reports whether the caller has gone, so that nobody will try again.
func (d Decision) cancelled() bool {
	return slices.ContainsFunc(d.Report.Attempts, func(a *record.Attempt) bool {
		return a.Gateway.GetFailure() == routerdv1.Outcome_OUTCOME_CANCELLED
	})
}

// rejectedByAll reports whether the winner and every fallback found the request faulty, which no retry mends.
func (d Decision) rejectedByAll() bool {
	mayServe := func(provider int32) bool {
		return d.stored(provider).GetGateway().GetFailure() != routerdv1.Outcome_OUTCOME_REJECTED
	}
	return !mayServe(d.Winner) && !slices.ContainsFunc(d.Fallbacks, mayServe)
}

// AwaitsUsage reports whether a gateway has said that the call succeeded, and its usage is neither
// known nor estimated yet.
func (d Decision) AwaitsUsage() bool {
	return d.Report.GetUsageDue() != 0 && !d.Report.Overdue && d.attempt(d.server()).ok && d.Usage() == nil
}

// adjustDeadlines sets when missing usage is to be estimated, and shortens a reservation that only a retry could use.
func (d Decision) adjustDeadlines(now time.Time) {
	if a := d.attempt(d.server()); d.Report.UsageDue == 0 && d.gatewayReported() && a.ok && a.usage == nil {
		d.Report.UsageDue = cmp.Or(d.ReservedUntil, d.Decided().Add(budget.DefaultHold).Unix())
	}
	untried := func(provider int32) bool { return !IsFailure(d.stored(provider).GetGateway().GetFailure()) }
	if d.ReservesFallbacks && !untried(d.Winner) && !slices.ContainsFunc(d.Fallbacks, untried) {
		d.ReservedUntil = min(d.ReservedUntil, now.Add(retryWait).Unix())
	}
}
