package decision

import (
	"fmt"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// Reader reads decisions and their price lists within one transaction.
type Reader struct {
	tx    *state.Tx
	lists map[uint64]*record.PriceList
}

// NewReader returns a reader that is valid until the transaction ends.
func NewReader(tx *state.Tx) Reader { return Reader{tx, map[uint64]*record.PriceList{}} }

// FindPriceList returns nil if there is no such list.
func (r Reader) FindPriceList(id uint64) *record.PriceList {
	if r.lists[id] == nil {
		if list, found := record.Get[record.PriceList](r.tx, state.Rosters, record.NumberKey(id)); found {
			r.lists[id] = list
		}
	}
	return r.lists[id]
}

// PriceList returns a list that must be stored, and fails the transaction if it is not.
func (r Reader) PriceList(id uint64) *record.PriceList {
	list := r.FindPriceList(id)
	if list == nil {
		r.tx.Fail(fmt.Errorf("price list %x is missing", id))
		return &record.PriceList{}
	}
	return list
}

// Decode reads a value of the table state.Decisions.
func (r Reader) Decode(value []byte) Decision {
	d := record.Decode[record.Decision](r.tx, value)
	return Decision{d, r.PriceList(d.PriceList)}
}

// Get returns the caller's own copy of a stored decision.
func (r Reader) Get(id []byte) (d Decision, found bool) {
	value, found := r.tx.Get(state.Decisions, id)
	if !found {
		return d, false
	}
	return r.Decode(value), true
}
