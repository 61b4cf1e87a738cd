package replay

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Report is the result of a plan. The tags are the keys of `routerd replay --json`.
type Report struct {
	Rows      int     `json:"rows"`
	Decisions int     `json:"decisions"` // scored, for each seed
	Seeds     int     `json:"seeds"`
	ValueUSD  float64 `json:"value_usd"`

	Router     Score    `json:"router"`
	Singles    []Single `json:"singles"` // by falling utility
	Random     Score    `json:"random"`
	Oracle     Score    `json:"oracle"`
	BestSingle string   `json:"best_single"`

	Rewards          Rewards  `json:"rewards"`           // over all seeds
	Unserved         int      `json:"unserved"`          // over all seeds; each scores 0
	EmbedderFailures int      `json:"embedder_failures"` // over all seeds
	Budget           *Budget  `json:"budget,omitempty"`
	Trials           *Trials  `json:"trials,omitempty"`
	Kept             *Kept    `json:"kept,omitempty"`
	Timeline         []Window `json:"timeline"`
}

// Stat is a figure's mean over seeds, with its spread.
type Stat struct {
	Mean   float64   `json:"mean"`
	SD     float64   `json:"sd"` // the standard deviation; 0 for one seed
	SE     float64   `json:"se"` // the standard error of the mean
	Values []float64 `json:"-"`  // one for each seed
}

// Score is how one way of choosing did, as means over the stream.
type Score struct {
	Reward    Stat `json:"reward"`
	CostUSD   Stat `json:"cost_usd"`
	Utility   Stat `json:"utility"`   // 100 × (reward − cost ÷ value_usd)
	Advantage Stat `json:"advantage"` // utility, less that of the seed's best single provider
}

// Single is the score of sending every prompt to one provider, at list price.
type Single struct {
	Provider string `json:"provider"`
	Score
	Share Stat `json:"share"` // of the router's decisions
}

// Rewards counts the rewards that were sent as feedback.
type Rewards struct {
	Acknowledged int     `json:"acknowledged"`
	Sum          float64 `json:"sum"`  // of those acknowledged
	Lost         int     `json:"lost"` // their decision had expired, or went with a crash
}

// Trials is what trials took in one seed's stream. Their cost is part of the router's.
type Trials struct {
	Held     Stat `json:"held"`
	Graded   Stat `json:"graded_answers"`
	SpendUSD Stat `json:"spend_usd"` // on the extra answers; grading is free here
}

// Budget sets the spend of the whole stream against the cap.
type Budget struct {
	CapUSD   float64 `json:"cap_usd"`
	Period   string  `json:"period"`
	SpendUSD Stat    `json:"spend_usd"`
	MostUSD  float64 `json:"most_usd"` // the highest spend of any seed
}

// Window is what the router did on the decisions in [From, To).
type Window struct {
	From     int             `json:"from"`
	To       int             `json:"to"`
	Reward   Stat            `json:"reward"`
	SpendUSD Stat            `json:"spend_usd"`
	Shares   map[string]Stat `json:"shares"`
}

// NewStat summarises one value for each seed.
func NewStat(values []float64) Stat {
	s := Stat{Mean: stat.Mean(values, nil), Values: values}
	if slices.Min(values) != slices.Max(values) {
		s.SD = stat.StdDev(values, nil)
		s.SE = s.SD / math.Sqrt(float64(len(values)))
	}
	return s
}

func measure(tallies []*tally, figure func(*tally) float64) Stat {
	values := make([]float64, len(tallies))
	for i, t := range tallies {
		values[i] = figure(t)
	}
	return NewStat(values)
}

func newReport(p Plan, tallies []*tally) *Report {
	n := float64(p.Decisions())
	score := func(of func(*tally) total) Score {
		return Score{
			Reward:    measure(tallies, func(t *tally) float64 { return of(t).reward / n }),
			CostUSD:   measure(tallies, func(t *tally) float64 { return of(t).costUSD / n }),
			Utility:   measure(tallies, func(t *tally) float64 { return of(t).utility(t.valueUSD) / n }),
			Advantage: measure(tallies, func(t *tally) float64 { return (of(t).utility(t.valueUSD) - t.bestSingle()) / n }),
		}
	}
	r := &Report{
		Rows: len(p.Rows), Decisions: p.Decisions(), Seeds: len(tallies), ValueUSD: p.ValueUSD(),
		Router:   score(func(t *tally) total { return t.router }),
		Random:   score(func(t *tally) total { return t.random }),
		Oracle:   score(func(t *tally) total { return t.oracle }),
		Kept:     kept(p, tallies),
		Timeline: timeline(p, tallies),
	}
	if p.Pool.Trials != nil {
		r.Trials = &Trials{
			Held:     measure(tallies, func(t *tally) float64 { return float64(t.trials.held) }),
			Graded:   measure(tallies, func(t *tally) float64 { return float64(t.trials.graded) }),
			SpendUSD: measure(tallies, func(t *tally) float64 { return t.trials.usd }),
		}
	}
	for i, id := range p.Providers() {
		single := score(func(t *tally) total { return t.singles[i] })
		r.Singles = append(r.Singles, Single{Provider: id, Score: single, Share: r.Share(id, 0, r.Decisions)})
	}
	slices.SortStableFunc(r.Singles, func(a, b Single) int { return cmp.Compare(b.Utility.Mean, a.Utility.Mean) })
	r.BestSingle = r.Singles[0].Provider
	for _, t := range tallies {
		r.Rewards.Acknowledged += t.rewards.Acknowledged
		r.Rewards.Sum += t.rewards.Sum
		r.Rewards.Lost += t.rewards.Lost
		r.Unserved += r.Decisions - int(t.router.served)
		r.EmbedderFailures += t.blind
	}
	return r
}

func timeline(p Plan, tallies []*tally) []Window {
	windows := make([]Window, len(tallies[0].windows))
	for w := range windows {
		from, to := w*p.window(), min((w+1)*p.window(), p.Decisions())
		n := float64(to - from)
		windows[w] = Window{
			From: from, To: to, Shares: map[string]Stat{},
			Reward:   measure(tallies, func(t *tally) float64 { return t.windows[w].reward / n }),
			SpendUSD: measure(tallies, func(t *tally) float64 { return t.windows[w].costUSD }),
		}
		for i, id := range p.Providers() {
			windows[w].Shares[id] = measure(tallies, func(t *tally) float64 { return float64(t.windows[w].wins[i]) / n })
		}
	}
	return windows
}

// Share returns a provider's share of the decisions in the windows that start in [from, to).
func (r *Report) Share(provider string, from, to int) Stat {
	shares, decisions := make([]float64, r.Seeds), 0
	for _, w := range r.Timeline {
		if w.From >= from && w.From < to {
			decisions += w.To - w.From
			for seed, share := range w.Shares[provider].Values {
				shares[seed] += share * float64(w.To-w.From)
			}
		}
	}
	for seed := range shares {
		shares[seed] /= float64(decisions)
	}
	return NewStat(shares)
}
