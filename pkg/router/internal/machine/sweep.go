package machine

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// SweepInterval is how often a writer asks for what has grown stale to be cleared out.
const SweepInterval = time.Hour

// removedPoolKept is how long the models of a pool outlast its last use and its place in the
// configuration, so that a pool removed by mistake comes back with all that it learned.
const removedPoolKept = 30 * 24 * time.Hour

// sweep bounds what would otherwise grow for ever. It drops no money: a pool's totals stay.
func (t *Transaction) sweep(s *record.Sweep) {
	t.rollUpLedger()
	var names []string
	t.tx.Scan(state.Pools, nil, func(name, _ []byte) bool {
		names = append(names, string(name))
		return true
	})
	for _, name := range names {
		if stored := t.pool(name); !slices.Contains(s.Pools, name) && t.changes.Progress.Retained[name].Count() == 0 {
			t.forgetBranches(stored, func(b *record.Branch) bool { return t.changes.Progress.Clock-b.Used > int64(removedPoolKept) })
		}
	}
	t.removeUnusedPriceLists()
}

// removeUnusedPriceLists needs every pool's record to be in the transaction. A list that is still in
// force comes back with the next batch that refers to it.
func (t *Transaction) removeUnusedPriceLists() {
	used := map[uint64]bool{}
	for _, retained := range t.changes.Progress.Retained {
		for id := range retained.ByPriceList {
			used[id] = true
		}
	}
	for _, stored := range t.changes.Pools {
		for _, b := range stored.Branches {
			used[b.PriceList] = true
		}
	}
	for _, s := range t.changes.Samples {
		used[s.PriceList] = true
	}
	var unused []uint64
	t.tx.Scan(state.Rosters, nil, func(key, _ []byte) bool {
		if id := binary.BigEndian.Uint64(key); !used[id] {
			unused = append(unused, id)
		}
		return true
	})
	if len(unused) == 0 {
		return
	}
	t.tx.Scan(state.Models, nil, func(_, value []byte) bool {
		used[record.Decode[record.Checkpoint](t.tx, value).PriceList] = true
		return true
	})
	t.tx.Scan(state.Lessons, nil, func(_, value []byte) bool {
		used[record.Decode[record.Sample](t.tx, value).PriceList] = true
		return true
	})
	for _, id := range unused {
		if !used[id] {
			t.reader.RemovePriceList(id)
		}
	}
}
