package choose

import (
	"math/rand/v2"
	"slices"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/baseline"
	"github.com/routerd/routerd/pkg/router/internal/passrate"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// Nothing here reads a bid, and a trial's request is not auctioned. So no bid changes what trials teach.

// drawTrial reports whether the request is repeated to other providers.
func (q *query) drawTrial(overBudget bool, rng *rand.Rand) bool {
	rules, traits := &q.pool.Trials, q.request.GetTraits()
	if rules.Share == 0 || rng.Float64() >= rules.Share {
		return false
	}
	// The runner has the last word on what can be repeated, since it sees the body.
	repeatable := q.pinnedTo() == mech.Nobody && traits.GetHeldHistory() == "" && traits.GetMaxWebSearches() == 0
	return repeatable && !overBudget && q.request.Packed != nil && q.admitsJudge() && rules.HasRoom(q.state.Stored.GetTrials(), q.state.Now)
}

// admitsJudge reports whether the request's allow and deny lists let the judge see it.
// It is allowed only by its own name, and denied under any name that a provider has for it.
func (q *query) admitsJudge() bool {
	judge, allow, deny := q.pool.Trials.Judge.GetId(), q.request.GetAllow(), q.request.GetDeny()
	if judge == "" {
		return true
	}
	for _, p := range q.pool.List.Providers {
		if (p.Model == judge || p.SendAs == judge) && slices.Contains(deny, p.Id) {
			return false
		}
	}
	return !slices.Contains(deny, judge) && (len(allow) == 0 || slices.Contains(allow, judge))
}

// mode keeps live traffic from exploring while trials teach, and a conversation that is going well
// from being moved to a provider that may be failing.
func (q *query) mode(trial bool) mech.Mode {
	switch {
	case trial:
		return mech.ListPrice
	case q.pool.Trials.Share > 0, q.inSoundConversation() && q.hasSuspectRival():
		return mech.Exploit
	default:
		return mech.Explore
	}
}

// reference returns the provider that is in every trial, to measure the router's choice against, or Nobody.
func (q *query) reference() int { return q.pool.List.Index(baseline.Reference(q.pool.List)) }

// grading returns the decision's request for its answer, or nil if it makes none.
func (q *query) grading(c choice, trial bool, rng *rand.Rand) *record.Grading {
	rules := &q.pool.Trials
	if c.Winner == mech.Nobody {
		return nil
	}
	if !trial {
		// A caller that hands over whole requests has the answers to hand too. Which answers an
		// auction leads to depends on the bids, so they are not learned from.
		if rules.Checks && c.Teach && (rules.Share == 0 || q.request.GetTraits() != nil) {
			return &record.Grading{Kind: q.answerKind(), Choice: mech.Nobody, Reference: mech.Nobody}
		}
		return nil
	}
	own, reference := c.Winner, q.reference()
	if c.arm == record.Arm_ARM_BASELINE || q.floor.on {
		own = c.shadow
	}
	if reference != mech.Nobody && reference != c.Winner && q.offers[reference].Excluded {
		reference = mech.Nobody
	}
	g := &record.Grading{Kind: q.answerKind(), Choice: int32(own), Reference: int32(reference), Judge: rules.Judge.GetId()}
	required := []int{c.Winner, own, reference}
	if q.floor.on && !q.offers[q.floor.reference].Excluded {
		required = append(required, q.floor.reference)
	}
	for _, i := range mech.Contestants(q.offers, required, rules.Contestants, rng) {
		g.Contestants, g.OutputTokens = append(g.Contestants, int32(i)), append(g.OutputTokens, int32(q.offers[i].OutputTokens))
	}
	return g
}

// discountFailedChecks takes off each provider's value the share of its answers that fail the checks.
func (q *query) discountFailedChecks() {
	if !q.pool.Trials.Checks {
		return
	}
	kind := q.answerKind()
	for i := range q.offers {
		offer := &q.offers[i]
		offer.Value -= max(offer.Value, 0) * (1 - passrate.Of(q.state.Stored.GetTrials(), kind, offer.Provider))
	}
}

func (q *query) answerKind() record.AnswerKind {
	traits, required := q.request.GetTraits(), q.request.GetRequire()
	switch {
	case len(traits.GetTools()) > 0 || slices.Contains(required, "tools"):
		return record.AnswerKind_ANSWER_KIND_TOOLS
	case traits.GetResponseFormat() != "" || slices.Contains(required, "json_schema"):
		return record.AnswerKind_ANSWER_KIND_STRUCTURED
	default:
		return record.AnswerKind_ANSWER_KIND_TEXT
	}
}
