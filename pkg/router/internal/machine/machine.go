// Package machine is the state machine: batches in, table changes out. It has no clock, goroutine
// or memory of its own, so the same batches in the same order give the same state on every replica.
package machine

import (
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/budget"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// Changes is what a transaction changed. Memory follows it only after the commit, so a failed
// commit leaves nothing half done.
type Changes struct {
	Progress *record.Progress
	Pools    map[string]*record.Pool // the new records, which nobody may change afterwards
	Samples  []Sample
	Updates  []decision.Update
	Foreign  []decision.Decision // new, from other replicas
	OwnUpTo  []byte              // the id of this run's latest decision in the batches
}

// Result is what became of one event.
type Result struct {
	Status     routerdv1.AckStatus
	Message    string
	Pool       string // empty if the event found no decision
	DecisionID string // likewise
	Span       []byte // in which its decision was made
}

// Refused is the result of an event that is malformed.
func Refused(err error) Result {
	return Result{Status: routerdv1.AckStatus_ACK_STATUS_INVALID, Message: err.Error()}
}

// Transaction applies batches within one transaction of the store.
type Transaction struct {
	tx      *state.Tx
	reader  decision.Reader
	origin  uint64 // of this run's own batches
	changes Changes
	ledger  map[LedgerKey]*routerdv1.Totals

	// Of the batch in hand.
	now    time.Time // by its sender's clock
	maxAge time.Duration

	// Kept from one decision to the next, to save looking them up.
	newestID       []byte
	expectationsOf *record.PriceList
	expectations   []*record.Expectation
}

// Begin starts from a copy of the stored progress.
func Begin(tx *state.Tx, progress *record.Progress, origin uint64) *Transaction {
	return &Transaction{
		tx: tx, reader: decision.NewReader(tx), origin: origin, newestID: NewestID(tx, progress),
		changes: Changes{Progress: proto.CloneOf(progress), Pools: map[string]*record.Pool{}},
		ledger:  map[LedgerKey]*routerdv1.Totals{},
	}
}

// ApplyLocal applies a batch that went through no log, and returns a result for each of its events.
func (t *Transaction) ApplyLocal(batch *record.Batch) []Result {
	t.changes.Progress.Log = "" // a replica's state that changes alone has left its log
	return t.applyBatch(batch)
}

func (t *Transaction) applyBatch(batch *record.Batch) []Result {
	t.setClock(batch)
	if batch.Sweep != nil {
		t.sweep(batch.Sweep)
	}
	for _, list := range batch.PriceLists {
		if t.reader.FindPriceList(list.Id) == nil {
			record.Put(t.tx, state.Rosters, record.NumberKey(list.Id), list)
		}
	}
	for _, stored := range batch.Decisions {
		d := decision.Decision{Decision: stored, List: t.reader.PriceList(stored.PriceList)}
		added := t.addDecision(d)
		if batch.Origin == t.origin {
			t.changes.OwnUpTo = d.Id
		} else if added {
			t.changes.Foreign = append(t.changes.Foreign, d)
		}
	}
	t.expire(batch)
	results := make([]Result, len(batch.Events))
	for i, event := range batch.Events {
		switch kind := event.Kind.(type) {
		case *record.Event_Feedback:
			results[i] = t.addFeedback(kind.Feedback)
		case *record.Event_Observation:
			results[i] = t.addObservation(kind.Observation)
		case *record.Event_TrialStart:
			results[i] = t.startTrial(kind.TrialStart)
		case *record.Event_TrialResult:
			results[i] = t.finishTrial(kind.TrialResult)
		case *record.Event_Bid:
			record.EnsureEntry(&t.pool(kind.Bid.Pool).Providers, kind.Bid.Provider).Bid = &kind.Bid.Bid
		}
	}
	t.estimateOverdue()
	return results
}

// pool returns this transaction's own copy of a pool's record.
func (t *Transaction) pool(name string) *record.Pool {
	stored := t.changes.Pools[name]
	if stored == nil {
		stored, _ = record.Get[record.Pool](t.tx, state.Pools, []byte(name))
		t.changes.Pools[name] = stored
	}
	return stored
}

// Finish writes the records that were changed in memory.
func (t *Transaction) Finish() *Changes {
	progress := t.changes.Progress
	for name, stored := range t.changes.Pools {
		budget.Prune(stored, time.Unix(0, progress.Clock))
		record.Put(t.tx, state.Pools, []byte(name), stored)
	}
	for key, totals := range t.ledger {
		record.Put(t.tx, state.Ledger, key.Bytes(), totals)
	}
	for i := range t.changes.Samples {
		s := &t.changes.Samples[i]
		s.Number = progress.Samples
		record.Put(t.tx, state.Lessons, record.NumberKey(s.Number), s.Sample)
		progress.Samples++
	}
	progress.Commits++
	record.Put(t.tx, state.Meta, record.ProgressKey, progress)
	return &t.changes
}
