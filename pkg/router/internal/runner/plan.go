package runner

import (
	"cmp"
	"math"
	"slices"

	"github.com/routerd/routerd/internal/llmapi"
	"github.com/routerd/routerd/pkg/router/internal/grade"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/router/internal/trial"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// A request without an output limit gets one, or its cost could not be reserved. An answer that
	// runs into it still teaches its length, so the next limit is higher.
	leastOutputLimit = 2048
	outputHeadroom   = 4 // times the longer of the served answer and the prediction

	// inputHeadroom covers another provider's tokenizer and chat template.
	inputHeadroom = 1.5
	// Text takes about four bytes a token, and dense text two.
	bytesPerToken, leastBytesPerToken = 4, 2
)

// plan is a contest with its prices.
type plan struct {
	*submission
	contest   *contest
	terms     money.Terms        // a repeat asks for no service tier or region
	start     *record.TrialStart // nil if the answer is only checked
	providers []int32            // the served, then each contestant, as indexes of the price list
	reserved  []int64            // nanodollars: for the judge, then for each contestant
}

func planChecks(s *submission) *plan {
	return &plan{submission: s, terms: money.Terms{Time: s.decision.Decided()}, providers: []int32{s.served}, contest: &contest{
		Pool: s.decision.List.Pool, Rules: &trial.Rules{Checks: true}, Path: s.path,
		Request: s.request, InputTokens: int(s.decision.InputTokens), Served: s.answer,
	}}
}

// planTrial leaves out a winner whose call failed, and a provider that a reload has removed.
func (r *Runner) planTrial(p *pool.Pool, s *submission) *plan {
	d, plan := s.decision, planChecks(s)
	c := plan.contest
	c.Rules, plan.reserved = &p.Trials, []int64{0}
	served := billOf(s.answer, c.InputTokens).Usage
	described := s.describe()
	input := int(inputHeadroom * float64(max(served.InputTokens, described.GetInputTokens(), d.InputTokens)))
	longest := int(served.OutputTokens)
	for n, i := range d.Grading.Contestants {
		current := p.List.Index(d.ProviderID(i))
		if i == s.served || i == d.Winner || current < 0 {
			continue
		}
		provider := &p.Providers[current]
		limit := cmp.Or(s.request.OutputLimit(), outputLimit(provider, input, int(max(served.OutputTokens, d.Grading.OutputTokens[n]))))
		longest = max(longest, limit)
		c.Contestants = append(c.Contestants, contestant{
			Provider: provider.Id, SendAs: uniqueSendAs(p, provider), Token: r.token(p.Name, provider.Id), OutputLimit: limit,
		})
		plan.providers, plan.reserved = append(plan.providers, i), append(plan.reserved, toReserve(money.WorstUSD(d.List.Providers[i], plan.terms, described.GetTraits(), input, float64(limit))))
	}
	if judge := p.Trials.Judge; judge != nil {
		c.JudgeToken = r.token("", judge.Id)
		if c.JudgeInPool = p.List.Index(judge.Id) >= 0; c.JudgeInPool {
			c.JudgeToken = r.token(p.Name, judge.Id)
		}
		bytes := c.judge().MaxRequestBytes(s.request, len(plan.providers), longest*bytesPerToken)
		plan.reserved[0] = toReserve(money.WorstUSD(judge, plan.terms, nil, bytes/leastBytesPerToken, grade.JudgeOutputTokens))
	}
	plan.start = &record.TrialStart{DecisionId: d.Id, Time: r.parts.Now().UnixNano(), DailyNanousd: p.Trials.Daily}
	for _, amount := range plan.reserved {
		plan.start.ReservedNanousd += min(amount, math.MaxInt64-plan.start.ReservedNanousd)
	}
	return plan
}

func outputLimit(p *pool.Provider, input, expected int) int {
	limit := max(leastOutputLimit, outputHeadroom*expected)
	if p.ContextWindow > 0 {
		limit = min(limit, max(expected, p.ContextWindow-input, 1))
	}
	return min(limit, cmp.Or(p.MaxOutputTokens, limit))
}

// uniqueSendAs returns a provider's send_as if it names nothing else in the pool.
func uniqueSendAs(p *pool.Pool, provider *pool.Provider) string {
	name := provider.SendAs
	shared := slices.ContainsFunc(p.Providers, func(other pool.Provider) bool {
		return other.Id != provider.Id && (other.Id == name || other.SendAs == name)
	})
	if shared || name == p.Name {
		return ""
	}
	return name
}

// describe measures the request that will be sent, which need not be the one that was routed.
func (s *submission) describe() *routerdv1.RouteRequest {
	parsed, err := llmapi.ParseRequest(s.path, string(s.request.Repeat("any", leastOutputLimit)))
	if err != nil {
		return nil
	}
	return parsed.Route(nil)
}

// toReserve keeps an absurd amount in range, and above any usd_per_day.
func toReserve(usd float64) int64 { return money.ToNano(min(usd, 2e9)) }

func (p *plan) cost(list *record.Listing, usage *routerdv1.Usage) int64 {
	return min(money.Charge(list, p.terms, 1, usage), maxCallNano)
}

// result prices what a contest found, and sets it beside what the decision expected.
func (p *plan) result(found outcome) *record.TrialResult {
	d, rules := p.decision, p.contest.Rules
	result := &record.TrialResult{
		DecisionId: d.Id, Start: p.start, PriceList: d.PriceList, Query: d.Query, Features: d.Features, Session: d.Session,
		Kind: d.Grading.Kind, Checked: rules.Checks, Judged: rules.Judged(),
	}
	addCall := func(n int, list *record.Listing, b bill) {
		if b.Usage != nil {
			result.Calls = append(result.Calls, &record.TrialCall{Provider: list.Id, Usage: b.Usage, Nanousd: p.cost(list, b.Usage)})
		} else if b.Unknown {
			result.Calls = append(result.Calls, &record.TrialCall{Provider: list.Id, Nanousd: p.reserved[n]})
		}
	}
	for n, e := range found.Entries {
		i := p.providers[n]
		if n > 0 {
			addCall(n, d.List.Providers[i], e.bill)
		}
		if e.Usage != nil {
			result.Answers = append(result.Answers, &record.TrialAnswer{
				Provider: d.ProviderID(i), Grade: e.Reward, Fault: string(e.Fault), Cut: !e.Answered,
				Usage: e.Usage, CostNanousd: p.cost(d.List.Providers[i], e.Usage),
				Choice: i == d.Grading.Choice, Reference: i == d.Grading.Reference,
				PredictedReward: d.Values[i], PredictedCostUsd: d.CostsUsd[i],
			})
		}
	}
	addCall(0, rules.Judge, found.Judge)
	return result
}

// maxCallNano, a million dollars, keeps a wild count of tokens from overflowing the ledger.
const maxCallNano = 1e15
