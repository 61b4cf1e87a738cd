package choose

import (
	"fmt"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/pkg/mech"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// constraint is a rule that a provider must meet to serve a request.
type constraint struct {
	exclusion routerdv1.Exclusion
	broken    func(q *query, i int) bool
	explain   func(q *query, i int) string // completes a sentence that starts with the provider's id
}

// constraints are the hard constraints, in the order in which they are reported.
var constraints = []constraint{
	{
		routerdv1.Exclusion_EXCLUSION_NOT_ALLOWED,
		func(q *query, i int) bool {
			return len(q.request.GetAllow()) > 0 && !slices.Contains(q.request.GetAllow(), q.pool.Providers[i].Id)
		},
		func(*query, int) string { return "is not in allow" },
	},
	{
		routerdv1.Exclusion_EXCLUSION_DENIED,
		func(q *query, i int) bool { return slices.Contains(q.request.GetDeny(), q.pool.Providers[i].Id) },
		func(*query, int) string { return "is in deny" },
	},
	{
		routerdv1.Exclusion_EXCLUSION_CAPABILITY,
		func(q *query, i int) bool {
			_, missing := q.missingCapability(i)
			return missing
		},
		func(q *query, i int) string {
			name, _ := q.missingCapability(i)
			return fmt.Sprintf("lacks the capability %.64q", name)
		},
	},
	{
		routerdv1.Exclusion_EXCLUSION_CONTEXT_WINDOW,
		func(q *query, i int) bool {
			_, broken := q.brokenLimit(i, q.leastInput())
			return broken
		},
		func(q *query, i int) string {
			broken, _ := q.brokenLimit(i, q.leastInput())
			return broken.String()
		},
	},
	{
		routerdv1.Exclusion_EXCLUSION_MAX_COST,
		func(q *query, i int) bool {
			return q.request.RouteRequest != nil && q.request.MaxCostUsd != nil && q.candidates[i].worstUSD > *q.request.MaxCostUsd
		},
		func(q *query, i int) string {
			return fmt.Sprintf("could cost $%.6g, over max_cost_usd", q.candidates[i].worstUSD)
		},
	},
	{
		routerdv1.Exclusion_EXCLUSION_PINNED,
		func(q *query, i int) bool {
			holder := q.pinnedTo()
			return holder != mech.Nobody && holder != i
		},
		func(q *query, _ int) string {
			return "cannot read the state that " + q.state.Session.Provider + " made"
		},
	},
}

// applyConstraints excludes the providers that break a constraint. It is an error if all do.
func (q *query) applyConstraints() error {
	anyone := false
	for i := range q.candidates {
		if broken := q.firstBroken(i); broken != nil {
			q.candidates[i].exclusion = broken.exclusion
		} else {
			anyone = true
		}
	}
	if anyone {
		return nil
	}
	reasons := make([]string, len(q.candidates))
	for i := range reasons {
		reasons[i] = q.pool.Providers[i].Id + " " + q.firstBroken(i).explain(q, i)
	}
	return status.Errorf(codes.FailedPrecondition, "no provider of pool %q can serve this request: %s", q.pool.Name, strings.Join(reasons, "; "))
}

func (q *query) firstBroken(i int) *constraint {
	for n := range constraints {
		if constraints[n].broken(q, i) {
			return &constraints[n]
		}
	}
	return nil
}
