package cluster_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestReplicasShareFeedbackBidsAndSpend(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats, config := startNATS(t, 1), pools+"    budget: {cap_usd: 100, period: month}"
	a, b := join(t, config+nats.section("a")), join(t, config+nats.section("b"))
	if copies := nats.stream().CachedInfo().Config.Replicas; copies != 1 {
		t.Errorf("a lone server keeps %d copies", copies)
	}
	id := a.route("hello")
	b.expect(applied, id)
	a.expect(duplicate, id)
	must(a.Client.SubmitBid(t.Context(), &pb.SubmitBidRequest{Provider: "large", Bid: new(0.5)}))
	expectAgreement(t, 1, a, b)
	if pool := b.pool(); pool.Providers[0].GetBid() != 0.5 || pool.Budget.SpentUsd == 0 {
		t.Errorf("the bid or the spend is not shared: %v", pool)
	}

	orphan := a.route("the last before leaving")
	a.Stop()
	b.expect(applied, orphan)
	b.Restart()
	b.expect(duplicate, id)
	if got := b.pool().Rewards; got != 2 {
		t.Errorf("%d rewards count, want 2", got)
	}
}

func TestLargestCallsFitTheDefaultPayload(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats := startNATS(t, 1)
	a, b := join(t, pools+nats.section("a")), join(t, pools+nats.section("b"))
	request := &pb.ObserveRequest{}
	for i := range 10_000 {
		request.Observations = append(request.Observations, &pb.Observation{Prompt: fmt.Sprint("question ", i), Provider: "small", Reward: new(0.5)})
	}
	must(a.Client.Observe(t.Context(), request))
	daemontest.Eventually(t, "the observations", func() bool { return a.pool().Observations > 0 && b.pool().Observations > 0 })
	expectAgreement(t, 0, a, b)
	if size := nats.stream().CachedInfo().State.Bytes; size < 1<<20 {
		t.Errorf("the call took %d bytes, too few to test anything", size)
	}
	if got := b.pool().Observations; got != 10_000 {
		t.Errorf("%d observations count", got)
	}
}

func TestRollOutKeepsWhatWasLearnedAndDoesNotMix(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats, grown := startNATS(t, 1), pools+"      - {id: third, price: {input: 1, output: 1}}\n"
	a := join(t, pools+nats.section("a"))
	a.play(50)
	before := a.beliefs()
	b := join(t, grown+nats.section("b"))
	if got := b.beliefs(); !slices.Equal(got[:4], before[:4]) {
		t.Errorf("the new replica starts from %v, want %v", got[:4], before[:4])
	}
	b.play(50)
	settle(t, a, b)
	if after := a.beliefs(); !slices.Equal(before, after) {
		t.Errorf("another pool's rewards moved the model from %v to %v", before, after)
	}
	if refusal := a.Reload(grown + nats.section("a")); refusal != "" {
		t.Fatal(refusal)
	}
	expectAgreement(t, 100, a, b)
}

func TestDisagreementsAreNamedAndEmbeddersDoNotMix(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	nats := startNATS(t, 1)
	other := strings.Replace(pools, "input: 3", "input: 4", 1) +
		"      - {id: third, price: {input: 1, output: 1}}\n    policy: linucb\n    embedder: {kind: caller, dimensions: 3}\n"
	a, b := join(t, pools+nats.section("a")), join(t, other+nats.section("b"))
	before := a.beliefs()
	for range 20 {
		a.expect(applied, must(b.Client.Route(t.Context(), &pb.RouteRequest{Embedding: []float32{1, 0, 0}})).DecisionId)
	}
	if after := a.beliefs(); !slices.Equal(before, after) {
		t.Errorf("another embedder's rewards moved the model from %v to %v", before, after)
	}
	b.expect(applied, a.route("hello"))
	settle(t, a, b)
	if slices.Equal(before, a.beliefs()) {
		t.Error("its own embedder's reward did not move the model")
	}

	daemontest.Eventually(t, "a disagreement", func() bool { return len(a.Status().Cluster.Disagreements) > 0 })
	said := strings.Join(a.Status().Cluster.Disagreements, "\n")
	for _, key := range []string{"embedder", "policy", "providers", "providers.large"} {
		if !strings.Contains(said, "Replica b differs in pools.default."+key+":") {
			t.Errorf("%s is not named in:\n%s", key, said)
		}
	}
	if refusal := b.Reload(pools + nats.section("b")); refusal != "" {
		t.Fatal(refusal)
	}
	daemontest.Eventually(t, "agreement", func() bool { return len(a.Status().Cluster.Disagreements) == 0 })
	expectAgreement(t, 21, a, b)
}
