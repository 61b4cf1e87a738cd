package router

import (
	"fmt"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const eligible = routerdv1.Exclusion_EXCLUSION_UNSPECIFIED

// filter marks who may not serve. It reads no bid and no draw. Hard constraints always hold.
// The budget and the cooldowns each give way if they would leave nobody: overBudget reports the first.
func (q *query) filter() (overBudget bool, err error) {
	anyone := false
	for i := range q.candidates {
		q.candidates[i].exclusion = q.violation(i)
		anyone = anyone || q.candidates[i].exclusion == eligible
	}
	if !anyone {
		return false, status.Errorf(codes.FailedPrecondition, "no provider of pool %q can serve this request: %s", q.name, q.describeViolations())
	}
	if q.budget != nil {
		overBudget = !q.excludeUnlessAll(routerdv1.Exclusion_EXCLUSION_BUDGET, func(c *candidate) bool {
			return toNano(min(c.worstUSD, maxCapUSD)) > q.view.remaining
		})
		if overBudget && q.budget.refuse {
			return true, q.budget.refusal(q.name, q.view.remaining, q.now)
		}
	}
	q.excludeUnlessAll(routerdv1.Exclusion_EXCLUSION_COOLDOWN, func(c *candidate) bool { return c.cooling })
	for i := range q.offers {
		q.offers[i].Excluded = q.candidates[i].exclusion != eligible
	}
	return overBudget, nil
}

// excludeUnlessAll excludes the eligible candidates that match, and reports true, if that leaves one.
func (q *query) excludeUnlessAll(why routerdv1.Exclusion, matches func(*candidate) bool) bool {
	spared := false
	for i := range q.candidates {
		spared = spared || q.candidates[i].exclusion == eligible && !matches(&q.candidates[i])
	}
	for i := range q.candidates {
		if c := &q.candidates[i]; spared && c.exclusion == eligible && matches(c) {
			c.exclusion = why
		}
	}
	return spared
}

// violation returns the first hard constraint that a provider breaks.
func (q *query) violation(i int) routerdv1.Exclusion {
	p, req := &q.providers[i], q.request
	switch {
	case len(req.GetAllow()) > 0 && !slices.Contains(req.GetAllow(), p.Id):
		return routerdv1.Exclusion_EXCLUSION_NOT_ALLOWED
	case slices.Contains(req.GetDeny(), p.Id):
		return routerdv1.Exclusion_EXCLUSION_DENIED
	case q.missingCapability(p) >= 0:
		return routerdv1.Exclusion_EXCLUSION_CAPABILITY
	case p.contextWindow > 0 && q.contextTokens() > p.contextWindow:
		return routerdv1.Exclusion_EXCLUSION_CONTEXT_WINDOW
	case req != nil && req.MaxCostUsd != nil && q.candidates[i].worstUSD > req.GetMaxCostUsd():
		return routerdv1.Exclusion_EXCLUSION_MAX_COST
	default:
		return eligible
	}
}

func (q *query) missingCapability(p *provider) int {
	return slices.IndexFunc(q.request.GetRequire(), func(name string) bool { return !slices.Contains(p.capabilities, name) })
}

func (q *query) contextTokens() int { return q.inputTokens + int(q.request.GetMaxOutputTokens()) }

func (q *query) describeViolations() string {
	reasons := make([]string, len(q.providers))
	for i := range q.providers {
		p := &q.providers[i]
		var why string
		switch q.candidates[i].exclusion {
		case routerdv1.Exclusion_EXCLUSION_NOT_ALLOWED:
			why = "is not in allow"
		case routerdv1.Exclusion_EXCLUSION_DENIED:
			why = "is in deny"
		case routerdv1.Exclusion_EXCLUSION_CAPABILITY:
			why = fmt.Sprintf("lacks the capability %.64q", q.request.GetRequire()[q.missingCapability(p)])
		case routerdv1.Exclusion_EXCLUSION_CONTEXT_WINDOW:
			why = fmt.Sprintf("has a context window of %d tokens, and the request needs %d", p.contextWindow, q.contextTokens())
		default:
			why = fmt.Sprintf("could cost $%.6g, over max_cost_usd", q.candidates[i].worstUSD)
		}
		reasons[i] = p.Id + " " + why
	}
	return strings.Join(reasons, "; ")
}
