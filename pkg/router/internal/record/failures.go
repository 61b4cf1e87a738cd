package record

import (
	"maps"
	"slices"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// AddFailure counts a failed call.
func (p *Provider) AddFailure(outcome routerdv1.Outcome) {
	p.Failures++
	AddEntry(&p.FailuresByOutcome, int32(outcome), 1)
}

// FailureCounts returns the failed calls of each kind.
func (p *Provider) FailureCounts() (counts []*routerdv1.OutcomeCount) {
	for _, outcome := range slices.Sorted(maps.Keys(p.GetFailuresByOutcome())) {
		counts = append(counts, &routerdv1.OutcomeCount{Outcome: routerdv1.Outcome(outcome), Calls: p.FailuresByOutcome[outcome]})
	}
	return counts
}
