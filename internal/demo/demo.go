// Package demo runs the real daemon against simulated providers.
package demo

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/routerd/routerd/internal/daemon"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// A free port keeps the demo clear of a real daemon, and of the gateways that call one.
const freePort = "127.0.0.1:0"

// Options says how to run the demo.
type Options struct {
	Length     time.Duration // how long all the acts take, if the machine keeps up
	GRPC, HTTP string        // empty for a free port on loopback
	Log        io.Writer
}

// Act is one stretch of the story.
type Act struct {
	Title    string
	requests int
	bid      float64 // the bidder's, as a share of its list price
	down     string  // the provider whose calls fail, if any
}

// Acts is the story, to be played in order.
var Acts = []Act{
	{Title: "The router starts with no knowledge, and learns who is good at what", requests: 3000, bid: 1},
	{Title: bidder + " cuts its price to 40%", requests: 1000, bid: 0.4},
	{Title: coder + " goes down", requests: 1000, bid: 0.4, down: coder},
	{Title: coder + " comes back", requests: 1000, bid: 0.4},
}

// Demo is a daemon on a temporary state, and a gateway that calls it.
type Demo struct {
	*daemon.Daemon
	dir     string
	conn    *grpc.ClientConn
	gateway gateway
	pace    time.Duration // between requests
	rng     *rand.Rand
	queries []query // all that were sent
}

// Start starts the daemon. Close removes it and its state.
func Start(options Options) (_ *Demo, err error) {
	requests := 0
	for _, act := range Acts {
		requests += act.requests
	}
	d := &Demo{pace: options.Length / time.Duration(requests), rng: rand.New(rand.NewPCG(1, 1))}
	if d.dir, err = os.MkdirTemp("", "routerd-demo-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = d.Close()
		}
	}()
	file := filepath.Join(d.dir, "routerd.yaml")
	if err := os.WriteFile(file, []byte(config(options.Length)), 0o600); err != nil {
		return nil, err
	}
	d.Daemon, err = daemon.Start(daemon.Options{
		ConfigFile: file, State: filepath.Join(d.dir, "routerd.db"), Log: options.Log,
		GRPC: cmp.Or(options.GRPC, freePort), HTTP: cmp.Or(options.HTTP, freePort),
	})
	if err != nil {
		return nil, err
	}
	if d.conn, err = grpc.NewClient(d.GRPCAddr, grpc.WithTransportCredentials(insecure.NewCredentials())); err != nil {
		return nil, err
	}
	d.gateway.client = routerdv1.NewRouterServiceClient(d.conn)
	return d, nil
}

// Close stops the daemon and deletes its state.
func (d *Demo) Close() (err error) {
	if d.conn != nil {
		err = d.conn.Close()
	}
	if d.Daemon != nil {
		err = errors.Join(err, d.Stop())
	}
	return errors.Join(err, os.RemoveAll(d.dir))
}

// Scene is how an act went.
type Scene struct {
	Title string `json:"title"`
	// Traffic covers the act's second half, when the router has had time to respond.
	Traffic []Traffic `json:"traffic"`
	// FailedCalls covers the whole act. A fallback answered each.
	FailedCalls int `json:"failed_calls"`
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

// Play sends an act's requests.
func (d *Demo) Play(ctx context.Context, act Act) (Scene, error) {
	if _, err := d.gateway.client.SubmitBid(ctx, &routerdv1.SubmitBidRequest{Provider: bidder, Bid: &act.bid}); err != nil {
		return Scene{}, err
	}
	scene := Scene{Title: act.Title, Traffic: make([]Traffic, len(kinds))}
	traffic := map[*kind]*Traffic{}
	for i := range kinds {
		scene.Traffic[i] = Traffic{Kind: kinds[i].name, Served: map[string]int{}}
		traffic[&kinds[i]] = &scene.Traffic[i]
	}
	start := time.Now()
	for i := range act.requests {
		time.Sleep(time.Until(start.Add(time.Duration(i) * d.pace)))
		q := newQuery(d.rng)
		server, failures, err := d.gateway.answer(ctx, q, act.down)
		if err != nil {
			return Scene{}, err
		}
		scene.FailedCalls += failures
		d.queries = append(d.queries, q)
		if i >= act.requests/2 {
			traffic[q.kind].Requests++
			traffic[q.kind].Served[server]++
		}
	}
	return scene, d.gateway.flush(ctx)
}

// Result is what some requests earned and cost.
type Result struct {
	Requests   int64   `json:"requests"`
	MeanReward float64 `json:"mean_reward"`
	CostUSD    float64 `json:"cost_usd"`
}

// Summary sets the daemon's own totals, learning and outage included, beside
// what Strongest would have made of the very same requests.
func (d *Demo) Summary(ctx context.Context) (routed, always Result, err error) {
	status, err := d.gateway.client.GetStatus(ctx, &routerdv1.GetStatusRequest{})
	if err != nil {
		return routed, always, err
	}
	totals := status.Pools[0].Totals
	routed = Result{
		Requests:   totals.GetSettled(),
		MeanReward: totals.GetRewardSum() / float64(totals.GetRewards()),
		CostUSD:    float64(totals.GetMoney().GetPaymentNanousd()) / 1e9,
	}
	always.Requests = int64(len(d.queries))
	for _, q := range d.queries {
		always.MeanReward += q.reward(Strongest) / float64(always.Requests)
		always.CostUSD += q.topPriceUSD()
	}
	return routed, always, nil
}
