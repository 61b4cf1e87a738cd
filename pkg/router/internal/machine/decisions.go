package machine

import (
	"bytes"

	"github.com/routerd/routerd/pkg/mech"
	"github.com/routerd/routerd/pkg/router/internal/baseline"
	"github.com/routerd/routerd/pkg/router/internal/budget"
	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/lookup"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// addDecision stores a decision, and reports false if it is a repeat or has expired.
func (t *Transaction) addDecision(d decision.Decision) bool {
	retained := t.retained(d.List.Pool)
	if bytes.Compare(d.Id, retained.Horizon) <= 0 {
		return false
	}
	if bytes.Compare(d.Id, t.newestID) > 0 { // ids nearly always rise, which saves a search
		t.newestID = d.Id
	} else if earlier, known := t.reader.Get(d.Id); known {
		if earlier.Placeholder {
			t.replacePlaceholder(earlier, d)
		}
		return earlier.Placeholder
	}
	stored := t.pool(d.List.Pool)
	t.changes.Progress.Decisions++
	retained.Add(d.PriceList, 1)
	stored.Decisions++
	budget.Enter(stored, d.Decided())
	record.AddEntry(&stored.Reasons, int32(d.Reason), 1)
	t.storeDecision(d)
	t.deliverWaiting(d.Id)
	return true
}

// storeDecision writes a decision, and adds its estimates and its report to the totals.
func (t *Transaction) storeDecision(d decision.Decision) {
	record.Put(t.tx, state.Decisions, d.Id, d.Decision)
	lookup.Update(t.tx, decision.Decision{}, d)
	if !d.Placeholder {
		t.useBranch(d.List)
		stored := t.pool(d.List.Pool)
		stored.CarriesBids = stored.CarriesBids || d.CarriesBids
		if d.Winner != mech.Nobody {
			trackDecision(stored, d)
			d.AddExpected(record.Ensure(&stored.Estimate), d.Winner, d.Share)
			for i, sum := range t.ifAlways(d.List) {
				d.AddExpected(sum, int32(i), 1)
			}
		}
		baseline.DropIfAhead(stored, t.isAhead)
		baseline.AddDecision(stored, d)
	}
	t.post(d, 1)
}

// ifAlways returns, for each provider in a price list, what is expected had it served everything.
func (t *Transaction) ifAlways(list *record.PriceList) []*record.Expectation {
	if t.expectationsOf != list {
		t.expectationsOf, t.expectations = list, nil
		for _, listing := range list.Providers {
			t.expectations = append(t.expectations, record.Ensure(&record.EnsureEntry(&t.pool(list.Pool).Providers, listing.Id).IfAlways))
		}
	}
	return t.expectations
}

// NewestID returns the highest decision id that was ever stored, or nil.
func NewestID(tx *state.Tx, progress *record.Progress) []byte {
	newest := progress.Horizon
	tx.ScanBackward(state.Decisions, func(id, _ []byte) bool {
		newest = bytes.Clone(id)
		return false
	})
	return newest
}
