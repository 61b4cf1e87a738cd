// Package breakdown sorts a pool's latest decisions into kinds of request, and says who served each.
// It only reads, and only when asked.
package breakdown

import (
	"maps"
	"slices"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/pool"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	// maxDecisions is enough for a mean reward in each of a dozen kinds, and quick to read.
	maxDecisions = 5000
	// maxScanned bounds the search for a quiet pool's decisions among those of busy ones.
	maxScanned = 50_000
	// maxLabels and maxKinds are what a page can show. The commonest are kept.
	maxLabels = 8
	maxKinds  = 12
)

// Of returns nil if the pool has no decision on record.
func Of(tx *state.Tx, p *pool.Pool) *routerdv1.Breakdown {
	decisions := latest(tx, p.Name)
	if len(decisions) == 0 {
		return nil
	}
	b := &routerdv1.Breakdown{Decisions: int64(len(decisions)), Since: timestamppb.New(decisions[len(decisions)-1].Decided())}
	add := func(by string, kinds []string) {
		if g := group(by, decisions, kinds); len(g.Kinds) > 0 {
			b.Groupings = append(b.Groupings, g)
		}
	}
	for _, key := range labelKeys(decisions) {
		values := make([]string, len(decisions))
		for i, d := range decisions {
			values[i] = d.Labels[key]
		}
		add("label:"+key, values)
	}
	topics, jobs := make([]string, len(decisions)), make([][]float64, len(decisions))
	for i, d := range decisions {
		if d.List.Embedder == p.List.Embedder {
			x := record.UnpackFeatures(d.Features)
			topics[i], jobs[i] = p.Embedder.Topic(x), p.Embedder.Job(x)
		}
	}
	add("job", nameJobs(jobs, topics))
	add("topic", topics)
	return b
}

// latest returns the pool's decisions that somebody served, newest first.
func latest(tx *state.Tx, poolName string) (decisions []decision.Decision) {
	reader, scanned := decision.NewReader(tx), 0
	tx.ScanBackward(state.Decisions, func(_, value []byte) bool {
		if d := reader.Decode(value); tx.Err() == nil && d.List.Pool == poolName && d.Server() != "" {
			decisions = append(decisions, d)
		}
		scanned++
		return len(decisions) < maxDecisions && scanned < maxScanned
	})
	return decisions
}

func labelKeys(decisions []decision.Decision) []string {
	counts := map[string]int{}
	for _, d := range decisions {
		for key := range d.Labels {
			counts[key]++
		}
	}
	return commonest(counts, maxLabels)
}

// commonest returns up to n names, by falling count and then in order.
func commonest(counts map[string]int, n int) []string {
	names := slices.Sorted(maps.Keys(counts))
	slices.SortStableFunc(names, func(a, b string) int { return counts[b] - counts[a] })
	return names[:min(n, len(names))]
}
