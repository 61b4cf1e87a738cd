package demo

import (
	"context"
	"errors"
	"slices"
	"time"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Act is one stretch of the story.
type Act struct {
	Title      string
	requests   int
	setting    string  // lines of the pool's configuration
	trialShare float64 // higher than an operator would choose, since there is only a minute
	down       string  // the provider whose calls fail, if any
}

const (
	shadowMode  = "baseline: {provider: " + Strongest + ", share: 1}\n    value_usd: 0.05"
	keepQuality = "keep_quality: {of: " + Strongest + ", share: 0.95}"
)

// Acts is the story, to be played in order.
var Acts = []Act{
	{"Shadow mode: " + Strongest + " serves everyone, while trials grade the others", 1000, shadowMode, 0.2, ""},
	{"Proof: the trials go on until the result is settled", 2500, shadowMode, 0.25, ""},
	{"keep_quality is turned on, at 95%, and traffic moves", 3000, keepQuality, 0.04, ""},
	{coderEast + " goes down, and the model's other host takes over", 1500, keepQuality, 0.04, coderEast},
	{coderEast + " comes back", 2000, keepQuality, 0.04, ""},
}

// Scene is how an act went.
type Scene struct {
	Title string `json:"title"`
	// Traffic covers the act's second half, when the router has had time to respond.
	Traffic []Traffic `json:"traffic"`
	// FailedCalls covers the whole act. A fallback answered each.
	FailedCalls int `json:"failed_calls"`
	// Finding is the daemon's own, at the end of the act.
	Finding string `json:"finding"`

	verdict routerdv1.Verdict
}

// Traffic counts, by provider, who served one kind of prompt.
type Traffic struct {
	Kind     string         `json:"kind"`
	Requests int            `json:"requests"`
	Served   map[string]int `json:"served"`
}

// Share is the part of the requests that a provider served.
func (t Traffic) Share(provider string) float64 {
	return float64(t.Served[provider]) / float64(t.Requests)
}

// SameShares reports whether no traffic has moved between two scenes.
func (s Scene) SameShares(other Scene) bool {
	return slices.EqualFunc(s.Traffic, other.Traffic, func(a, b Traffic) bool {
		return !slices.ContainsFunc(Providers, func(id string) bool { return a.Share(id) != b.Share(id) })
	})
}

// Play puts an act's configuration in force, and sends its requests.
func (d *Demo) Play(ctx context.Context, act Act) (Scene, error) {
	// On a slow machine the trials would otherwise fall behind the story.
	const requestsPerWait = 100
	if err := d.writeConfig(act); err != nil {
		return Scene{}, err
	}
	d.Reload()
	d.models.down.Store(&act.down)

	scene := Scene{Title: act.Title, Traffic: make([]Traffic, len(kinds))}
	traffic := map[*kind]*Traffic{}
	for i := range kinds {
		scene.Traffic[i] = Traffic{Kind: kinds[i].name, Served: map[string]int{}}
		traffic[&kinds[i]] = &scene.Traffic[i]
	}
	start, pace := time.Now(), d.pace()
	for i := range act.requests {
		time.Sleep(time.Until(start.Add(time.Duration(i) * pace)))
		q := newQuery(d.rng)
		server, failures, err := d.gateway.answer(ctx, q, act.down)
		if err == nil && i%requestsPerWait == 0 {
			_, err = d.settle(ctx)
		}
		if err != nil {
			return Scene{}, err
		}
		d.count(q, server)
		scene.FailedCalls += failures
		if i >= act.requests/2 {
			traffic[q.kind].Requests++
			traffic[q.kind].Served[server]++
		}
	}
	pool, err := d.settle(ctx)
	scene.Finding, scene.verdict = pool.GetQuality().GetFinding(), pool.GetQuality().GetVerdict()
	return scene, err
}

// pace returns the time between requests.
func (d *Demo) pace() time.Duration {
	requests := 0
	for _, act := range Acts {
		requests += act.requests
	}
	return d.length / time.Duration(requests)
}

// settle returns the pool's status once all feedback and all trials have counted.
func (d *Demo) settle(ctx context.Context) (*routerdv1.PoolStatus, error) {
	if err := d.gateway.flush(ctx); err != nil {
		return nil, err
	}
	for ; ; time.Sleep(2 * time.Millisecond) {
		status, err := d.gateway.client.GetStatus(ctx, &routerdv1.GetStatusRequest{})
		switch {
		case err != nil:
			return nil, err
		case status.Config.GetError() != "":
			return nil, errors.New(status.Config.Error)
		case status.Pools[0].Trials.GetPending() == 0:
			return status.Pools[0], nil
		}
	}
}

// Result is what some requests earned and cost.
type Result struct {
	Requests   int64   `json:"requests"`
	MeanReward float64 `json:"mean_reward"`
	CostUSD    float64 `json:"cost_usd"`
}

func (d *Demo) count(q query, server string) {
	d.requests++
	d.rewardSum += q.reward(server)
	d.strongestSum += q.reward(Strongest)
	d.strongestUSD += q.costUSD(Strongest)
}

// Summary sets what all the answers were worth, and what the daemon's ledger says that they and
// the trials cost, beside what Strongest would have made of the very same requests.
func (d *Demo) Summary(ctx context.Context) (routed, always Result, err error) {
	pool, err := d.settle(ctx)
	if err != nil {
		return routed, always, err
	}
	n := float64(d.requests)
	routed = Result{pool.Totals.GetSettled(), d.rewardSum / n, float64(pool.Totals.GetMoney().GetPaymentNanousd()) / 1e9}
	return routed, Result{d.requests, d.strongestSum / n, d.strongestUSD}, nil
}
