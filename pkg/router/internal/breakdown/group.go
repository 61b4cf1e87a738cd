package breakdown

import (
	"cmp"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/money"
	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// group sums decisions by their kinds, of which "" is none.
func group(by string, decisions []decision.Decision, kinds []string) *routerdv1.Grouping {
	counts := map[string]int{}
	for _, name := range kinds {
		counts[name]++
	}
	delete(counts, "")
	g, named := &routerdv1.Grouping{By: by}, map[string]*routerdv1.RequestKind{}
	for _, name := range commonest(counts, maxKinds) {
		named[name] = &routerdv1.RequestKind{Name: name}
		g.Kinds = append(g.Kinds, named[name])
	}
	rest := &routerdv1.RequestKind{}
	for i, d := range decisions {
		addDecision(cmp.Or(named[kinds[i]], rest), d)
	}
	if rest.Decisions > 0 {
		g.Rest = rest
	}
	return g
}

func addDecision(kind *routerdv1.RequestKind, d decision.Decision) {
	provider := func(id string) *routerdv1.KindProvider { return record.EnsureEntry(&kind.Providers, id) }
	kind.Decisions++
	server := provider(d.Server())
	server.Served++
	if reward := d.Reward(); reward != nil {
		server.Rewards++
		server.RewardSum += *reward
	}
	if d.Settlement() == routerdv1.Settlement_SETTLEMENT_SETTLED {
		server.Settled++
	}
	for _, c := range d.Charges() {
		provider(c.Provider).SpentUsd += money.ToUSD(c.Owed.PaymentNanousd)
		provider(c.Provider).EstimatedUsd += money.ToUSD(c.Owed.EstimatedNanousd)
	}
	chosen := d.WinnerID()
	if d.Arm == record.Arm_ARM_BASELINE {
		chosen = d.ProviderID(d.Shadow)
	}
	if chosen != "" {
		provider(chosen).Chosen++
	}
	for i, value := range d.Values {
		candidate := provider(d.List.Providers[i].Id)
		candidate.Considered++
		candidate.ExpectedRewardSum += float64(value)
		candidate.ExpectedCostUsdSum += float64(d.CostsUsd[i])
	}
}
