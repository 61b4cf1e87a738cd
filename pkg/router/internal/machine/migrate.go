package machine

import (
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/lookup"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Migrate adds what format 1 lacks: each pool's count of decisions and its horizon, the index of
// names, and whether its model has learned from an auction. Reports are rewritten as they are read.
func Migrate(tx *state.Tx) {
	progress, found := record.Get[record.Progress](tx, state.Meta, record.ProgressKey)
	if !found {
		return
	}
	pools := map[string]*record.Pool{}
	tx.Scan(state.Pools, nil, func(name, value []byte) bool {
		pools[string(name)] = record.Decode[record.Pool](tx, value)
		record.EnsureEntry(&progress.Retained, string(name)).Horizon = progress.Horizon
		return true
	})
	reader := decision.NewReader(tx)
	tx.Scan(state.Decisions, nil, func(_, value []byte) bool {
		d := reader.Decode(value)
		record.EnsureEntry(&progress.Retained, d.List.Pool).Add(d.PriceList, 1)
		lookup.Update(tx, decision.Decision{}, d)
		if d.Reason == routerdv1.Reason_REASON_AUCTION && d.Learnable() {
			record.EnsureEntry(&pools, d.List.Pool).CarriesBids = true
		}
		return true
	})
	// Copies of one state must still be equal byte for byte, since that is how replicas recognise them.
	put := func(table state.Table, key []byte, m proto.Message) {
		value, err := proto.MarshalOptions{Deterministic: true}.Marshal(m)
		tx.Fail(err)
		tx.Put(table, key, value)
	}
	for name, stored := range pools {
		stored.CarriesBids = stored.CarriesBids || learnedFromAuctions(stored)
		put(state.Pools, []byte(name), stored)
	}
	put(state.Meta, record.ProgressKey, progress)
}

// learnedFromAuctions reports whether a model has learned from more decisions than went without an auction.
func learnedFromAuctions(stored *record.Pool) bool {
	for _, b := range stored.Branches {
		var attempts int64
		for _, n := range b.Attempts {
			attempts += n
		}
		if attempts > stored.Decisions-stored.Reasons[int32(routerdv1.Reason_REASON_AUCTION)] {
			return true
		}
	}
	return false
}
