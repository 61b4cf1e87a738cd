package cluster_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"sync"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
	"github.com/routerd/routerd/internal/dataset"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	realSet = "../../../shared/replay/mmlu_pro"
	// turn is the rows that one replica routes before their feedback goes, together, to the next.
	turn = 20
)

// workload is three replicas on three NATS servers, and what they have acknowledged.
type workload struct {
	t        *testing.T
	config   string
	nats     servers
	replicas []replica

	rows   []dataset.Row
	served []string            // by row
	events []*pb.FeedbackEvent // by row
}

// runWorkload plays the rows and checks the books. With faults, a third of the way through a replica
// is killed and replaced by an empty one; at two thirds the NATS leader is killed.
func runWorkload(t *testing.T, config string, rows []dataset.Row, faults bool) *workload {
	w := &workload{t: t, config: config, nats: startNATS(t, 3), rows: slices.Clone(rows)}
	w.served, w.events = make([]string, len(rows)), make([]*pb.FeedbackEvent, len(rows))
	rand.Shuffle(len(rows), func(i, j int) { w.rows[i], w.rows[j] = w.rows[j], w.rows[i] })
	for _, name := range []string{"a", "b", "c"} {
		w.replicas = append(w.replicas, w.start(name))
	}
	for _, r := range w.replicas {
		r.awaitLog()
	}
	if copies := w.nats.stream().CachedInfo().Config.Replicas; copies != 3 {
		t.Errorf("the log has %d copies", copies)
	}
	rounds := (len(rows) + 3*turn - 1) / (3 * turn)
	for round := range rounds {
		var leader *server
		if faults && round == 2*rounds/3 {
			leader = w.nats.leader()
		}
		if faults && round == rounds/3 {
			w.awaitSnapshot() // so that the replacement starts from one
		}
		shares := w.route(round)
		if faults && round == rounds/3 {
			w.replicas[0].Kill()
			w.replicas[0] = w.start("replacement")
		}
		var senders sync.WaitGroup
		for i, share := range shares {
			senders.Go(func() { w.acknowledge(w.replicas[(i+1)%3], share) })
		}
		if leader != nil {
			leader.kill()
		}
		senders.Wait()
	}
	w.audit()
	return w
}

func (w *workload) start(name string) replica {
	return start(w.t, w.config+w.nats.section(name, "snapshot_interval: 3s"))
}

func (w *workload) awaitSnapshot() {
	store := must(w.nats.jetstream().ObjectStore(w.t.Context(), "routerd-snapshots"))
	daemontest.Eventually(w.t, "a snapshot", func() bool {
		_, err := store.List(w.t.Context())
		return err == nil
	})
}

// route deals a round's rows to the replicas in turn, and returns the rows of each.
func (w *workload) route(round int) (shares [3][]int) {
	for i := round * 3 * turn; i < min((round+1)*3*turn, len(w.rows)); i++ {
		row := w.rows[i]
		reply := must(w.replicas[i%3].Client.Route(w.t.Context(), &pb.RouteRequest{Prompt: row.Prompt, InputTokens: row.InputTokens}))
		outcome := row.Outcomes[reply.Provider]
		w.served[i], shares[i%3] = reply.Provider, append(shares[i%3], i)
		w.events[i] = &pb.FeedbackEvent{
			DecisionId: reply.DecisionId, Reward: &outcome.Reward, Usage: &pb.Usage{InputTokens: row.InputTokens, OutputTokens: outcome.OutputTokens},
		}
	}
	return shares
}

func (w *workload) acknowledge(r replica, share []int) {
	defer failOnPanic(w.t)
	var events []*pb.FeedbackEvent
	for _, i := range share {
		events = append(events, w.events[i])
	}
	for _, ack := range r.send(events...) {
		if ack.Status != applied && ack.Status != duplicate { // a refused call may have been stored
			w.t.Errorf("got %v", ack)
		}
	}
}

// audit sends everything once more, and requires each event to be in the books exactly once.
func (w *workload) audit() {
	settle(w.t, w.replicas...)
	for events := range slices.Chunk(w.events, 5000) {
		for _, ack := range w.replicas[0].send(events...) {
			if ack.Status != duplicate {
				w.t.Fatalf("a repeat got %v", ack)
			}
		}
	}
	var want pb.Totals
	for _, event := range w.events {
		want.Rewards, want.RewardSum = want.Rewards+1, want.RewardSum+event.GetReward()
		want.InputTokens, want.OutputTokens = want.InputTokens+int64(event.Usage.InputTokens), want.OutputTokens+int64(event.Usage.OutputTokens)
	}
	s := w.replicas[2].Status()
	if got := s.Pools[0].Totals; got.Decisions != want.Rewards || got.RewardSum != want.RewardSum || got.InputTokens != want.InputTokens || got.OutputTokens != want.OutputTokens {
		w.t.Errorf("the books have %v, want %v", got, &want)
	}
	if s.Cluster.WaitingFeedback != 0 {
		w.t.Errorf("%d events are held", s.Cluster.WaitingFeedback)
	}
	expectAgreement(w.t, int(want.Rewards), w.replicas...)
}

// advantage is the mean utility, less that of the best single provider, as `routerd replay` has it:
// that of the cluster, and that of choosing at random.
func (w *workload) advantage() (cluster, random float64) {
	pool := w.replicas[0].pool()
	routed, best := 0.0, math.Inf(-1)
	for _, provider := range pool.Providers {
		always := 0.0
		for i, row := range w.rows {
			outcome := row.Outcomes[provider.Id]
			cost := (float64(row.InputTokens)*provider.Price.Input + float64(outcome.OutputTokens)*provider.Price.Output) / 1e6
			utility := 100 * (outcome.Reward - cost/pool.ValueUsd) / float64(len(w.rows))
			if always += utility; w.served[i] == provider.Id {
				routed += utility
			}
		}
		best, random = max(best, always), random+always/float64(len(pool.Providers))
	}
	return routed - best, random - best
}

func TestReplicasLearnAsOneThroughFaults(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	const config = `
pools:
  default:
    providers:
      - {id: counsel, price: {input: 1, output: 1}}
      - {id: solver, price: {input: 1, output: 1}}
`
	prompts := []string{"Is clause %d of this contract enforceable in court?", "Solve the equation x^2 + %d = 3x, and prove it."}
	rows := make([]dataset.Row, 2400)
	for i := range rows {
		rows[i] = dataset.Row{Prompt: fmt.Sprintf(prompts[i%2], i), InputTokens: 20, Outcomes: map[string]dataset.Outcome{
			"counsel": {Reward: float64(1 - i%2), OutputTokens: 50}, "solver": {Reward: float64(i % 2), OutputTokens: 50},
		}}
	}
	// Each provider answers half, so a perfect router gains 50, and one that has not learned 0.
	if advantage, _ := runWorkload(t, config, rows, true).advantage(); advantage < 30 {
		t.Errorf("the advantage is %.1f", advantage)
	}
}

func TestSlowReplicasMatchOneMachineOnRealPrompts(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	config, err := os.ReadFile(realSet + ".yaml")
	if err != nil {
		t.Skipf("needs %s, which bench/datasets builds", realSet)
	}
	rows := must(dataset.Load(realSet + ".jsonl.gz")).Rows
	var single struct {
		Router struct{ Advantage struct{ Mean, SD float64 } }
	}
	replay := exec.Command(daemontest.Binary(t), "replay", realSet+".jsonl.gz", "--config", realSet+".yaml", "--seeds", "20", "--json")
	check(json.Unmarshal(must(replay.Output()), &single))
	// A cluster's run cannot be seeded: what a replica knows at a Route depends on timing. So it is one
	// more draw, to be compared with 20. A normal one falls five deviations below their mean once in
	// 20,000 runs (Student's t, 19 degrees of freedom); the margin is for a tail that is heavier than that.
	// This catches a cluster that learns much less. That it learns each event once, the audit shows exactly.
	want := single.Router.Advantage
	least := want.Mean - 5*want.SD

	for name, faults := range map[string]bool{"undisturbed": false, "with faults": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			defer failOnPanic(t)
			got, random := runWorkload(t, string(config), rows, faults).advantage()
			t.Logf("the advantage is %+.2f; one machine's is %+.2f with a deviation of %.2f, and a random choice's %+.2f", got, want.Mean, want.SD, random)
			if got < least {
				t.Errorf("want at least %+.2f", least)
			}
			if random >= least {
				t.Errorf("the bound of %+.2f is so loose that a random choice would pass", least)
			}
		})
	}
}
