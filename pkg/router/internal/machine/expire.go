package machine

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/lookup"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// MaxBatchDecisions bounds the decisions in one batch.
const MaxBatchDecisions = 10_000

// maxExpired bounds what one batch removes by age or from one pool, so that feedback never waits
// long behind a backlog. It is more than a batch can add, so that a backlog shrinks.
const maxExpired = 2 * MaxBatchDecisions

func (t *Transaction) retained(poolName string) *record.Retained {
	return record.EnsureEntry(&t.changes.Progress.Retained, poolName)
}

// expire removes the decisions that are beyond the batch's retention. Their totals stay.
func (t *Transaction) expire(batch *record.Batch) {
	var old []decision.Decision
	t.tx.Scan(state.Decisions, nil, func(id, value []byte) bool {
		if len(old) == maxExpired || record.KeyTime(id) >= t.cutoff() {
			return false
		}
		old = append(old, t.reader.Decode(value))
		return true
	})
	t.remove(old)
	if progress := t.changes.Progress; progress.Decisions > batch.MaxCount {
		share := fairShare(progress.Retained, batch.MaxCount)
		for _, name := range slices.Sorted(maps.Keys(progress.Retained)) {
			if excess := progress.Retained[name].Count() - share; excess > 0 {
				t.remove(t.oldest(name, int(min(excess, maxExpired))))
			}
		}
	}
	t.expireWaiting()
}

// fairShare returns the most decisions that a pool may keep. What the quiet pools do not use is
// shared among the others.
func fairShare(pools map[string]*record.Retained, total int64) int64 {
	var counts []int64
	for _, retained := range pools {
		counts = append(counts, retained.Count())
	}
	slices.Sort(counts)
	for i, count := range counts {
		if share := total / int64(len(counts)-i); count > share {
			return share
		}
		total -= count
	}
	return slices.Max(counts)
}

// oldest returns a pool's n oldest decisions. Those that a wrong clock dated in the future sort last
// in the table, and take their turn by their number.
func (t *Transaction) oldest(poolName string, n int) []decision.Decision {
	future := record.TimeKey(t.changes.Progress.Clock + int64(MaxIDLead))
	first := func(from, until []byte) (found []decision.Decision) {
		t.tx.Scan(state.Decisions, from, func(id, value []byte) bool {
			if until != nil && bytes.Compare(id, until) >= 0 {
				return false
			}
			if t.reader.PoolOf(value) == poolName {
				found = append(found, t.reader.Decode(value))
			}
			return len(found) < n
		})
		return found
	}
	found := first(t.retained(poolName).Horizon, future)
	if ahead := first(future, nil); len(ahead) > 0 {
		// Replicas number their decisions only roughly alike, so the others must stay in the order of ids.
		slices.SortStableFunc(ahead, func(a, b decision.Decision) int { return cmp.Compare(a.Query, b.Query) })
		for _, d := range ahead {
			i := len(found)
			for i > 0 && found[i-1].Query > d.Query {
				i--
			}
			found = slices.Insert(found, i, d)
		}
	}
	return found[:min(n, len(found))]
}

func (t *Transaction) remove(decisions []decision.Decision) {
	progress := t.changes.Progress
	for _, d := range decisions {
		if d.AwaitsUsage() {
			d = t.estimateUsage(d)
		}
		if d.Open() {
			stored := t.pool(d.List.Pool)
			stored.Open--
			stored.Expired++
		}
		t.tx.Delete(state.Decisions, d.Id)
		lookup.Update(t.tx, d, decision.Decision{})
		retained := t.retained(d.List.Pool)
		retained.Add(d.PriceList, -1)
		progress.Decisions--
		if !t.isAhead(d.Id) {
			retained.Horizon, progress.Horizon = later(retained.Horizon, d.Id), later(progress.Horizon, d.Id)
		}
	}
}

func later(a, b []byte) []byte {
	if bytes.Compare(a, b) > 0 {
		return a
	}
	return b
}

// Due reports whether a batch is worth committing even if it is empty, because decisions would
// expire or usage would be estimated.
func Due(tx *state.Tx, batch *record.Batch) (due bool) {
	const grace = int64(time.Second) // so that an idle router expires in batches
	tx.Scan(state.Decisions, nil, func(id, _ []byte) bool {
		progress := record.GetProgress(tx)
		clock, jump := nextClock(progress, batch)
		if jump != nil && progress.Jump == nil {
			clock = batch.Time // the jump must be on record to be confirmed
		}
		due = record.KeyTime(id) < clock-batch.MaxAge-min(grace, batch.MaxAge/10) || progress.Decisions > batch.MaxCount
		return false
	})
	return due || len(overdue(tx, batch.Time, 1)) > 0
}
