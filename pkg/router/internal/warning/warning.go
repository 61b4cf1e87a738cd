package warning

import (
	"fmt"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Facts are what the warnings need besides a pool's status.
type Facts struct {
	Signals    *record.Signals // may be nil
	Now        time.Time
	TrialShare float64 // 0 without trials
	RuledOut   float64 // the share of recent requests that the reference could not serve
}

// inspection is one look at one pool.
type inspection struct {
	Facts
	status *routerdv1.PoolStatus
}

// Describe adds the warnings to a status that is otherwise complete.
func Describe(status *routerdv1.PoolStatus, facts Facts) {
	in := inspection{facts, status}
	in.checkFloor()
	if len(status.Providers) > 1 { // rewards choose nothing otherwise
		in.checkRewardsArrive()
		in.checkRewardsVary()
		in.checkPricedOut()
	}
	in.checkTrials()
	in.checkLateRewards()
	in.checkReports()
}

func (in inspection) warn(kind, provider, format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	in.status.Warnings = append(in.status.Warnings, text)
	in.status.Problems = append(in.status.Problems, &routerdv1.Problem{Kind: kind, Provider: provider, Text: text})
}

func (in inspection) warned(kind string) bool {
	return slices.ContainsFunc(in.status.Problems, func(p *routerdv1.Problem) bool { return p.Kind == kind })
}

func (in inspection) signalsOf(provider string) *record.ProviderSignals {
	return in.Signals.GetProviders()[provider]
}
