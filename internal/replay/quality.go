package replay

import "slices"

// defaultKeepShare is the router's.
const defaultKeepShare = 0.95

// Kept sets the router beside the provider whose quality it was asked to keep.
type Kept struct {
	Of          string  `json:"of"`
	Asked       float64 `json:"asked"`
	RewardShare Stat    `json:"reward_share"`
	Least       float64 `json:"least"`      // the lowest reward_share of any seed
	CostShare   Stat    `json:"cost_share"` // trials included
}

// kept returns nil without keep_quality, or if its provider earns or costs nothing.
func kept(p Plan, tallies []*tally) *Kept {
	keep := p.Pool.KeepQuality
	if keep == nil {
		return nil
	}
	i := slices.Index(p.Providers(), keep.Of)
	if slices.ContainsFunc(tallies, func(t *tally) bool { return t.singles[i].reward == 0 || t.singles[i].costUSD == 0 }) {
		return nil
	}
	k := &Kept{
		Of: keep.Of, Asked: defaultKeepShare,
		RewardShare: measure(tallies, func(t *tally) float64 { return t.router.reward / t.singles[i].reward }),
		CostShare:   measure(tallies, func(t *tally) float64 { return t.router.costUSD / t.singles[i].costUSD }),
	}
	if keep.Share != nil {
		k.Asked = *keep.Share
	}
	k.Least = slices.Min(k.RewardShare.Values)
	return k
}
