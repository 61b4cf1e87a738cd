package router_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

var repriced = strings.Replace(twoProviders, "input: 3", "input: 4", 1)

func (r *logReplica) values() (values []float64) {
	for _, c := range r.candidates() {
		values = append(values, c.Value)
	}
	r.status() // puts that decision in the log
	return values
}

func TestReplicasThatDisagreeLearnApartFromACommonStart(t *testing.T) {
	for name, config := range map[string]string{
		"price":  repriced,
		"policy": twoProviders + "    policy: linucb\n",
		"value":  twoProviders + "    value_usd: 1\n",
	} {
		t.Run(name, func(t *testing.T) {
			log := &memoryLog{}
			old, changed := log.join(t, twoProviders), log.join(t, config)
			old.play(100, prefer("dear"))
			late := &pb.FeedbackEvent{DecisionId: old.routeTo("cheap"), Reward: new(1.0)}
			start := old.values()
			old.wait(2 * time.Second)
			changed.wait(time.Second)
			if got := changed.values(); !slices.Equal(got, start) {
				t.Fatalf("new terms start from %v, want %v", got, start)
			}

			changed.expect(applied, late)
			common := old.values()
			if got := changed.values(); !slices.Equal(got, common) || slices.Equal(got, start) {
				t.Fatalf("a reward for an earlier decision led from %v to %v and %v", start, common, got)
			}

			id := changed.routeTo("dear")
			changed.status()
			old.expect(applied, &pb.FeedbackEvent{DecisionId: id, Reward: new(0.0)})
			apart := changed.values()
			if got := old.values(); !slices.Equal(got, common) || slices.Equal(apart, common) {
				t.Fatalf("a reward under the new terms led from %v to %v and %v", common, got, apart)
			}
			old.play(20, prefer("cheap"))
			changed.restart()
			if got := changed.values(); !slices.Equal(got, apart) {
				t.Errorf("rewards under the old terms, and a restart, led from %v to %v", apart, got)
			}
		})
	}
}

func TestTermsThatReturnLongAfterStartFromTheLatestModel(t *testing.T) {
	log := &memoryLog{}
	r := log.join(t, twoProviders)
	reload := func(config string) {
		r.config = parse(t, config)
		if err := r.Reload(r.config); err != nil {
			t.Fatal(err)
		}
	}
	r.play(50, prefer("dear"))
	reload(repriced)
	r.wait(2 * time.Hour)
	r.play(2100, prefer("cheap")) // past a checkpoint
	want := r.values()
	reload(twoProviders)
	for range 2 {
		if got := r.values(); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
		r.restart()
	}
}
