package decision

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"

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

// RemovePriceList deletes a list that nothing refers to.
func (r Reader) RemovePriceList(id uint64) {
	r.tx.Delete(state.Rosters, record.NumberKey(id))
	delete(r.lists, id)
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
	stored := record.Decode[record.Decision](r.tx, value)
	d := Decision{stored, r.PriceList(stored.PriceList)}
	d.upgradeReport()
	return d
}

// PoolOf is Decode(value).List.Pool at a fraction of the cost, for a scan that passes over other pools.
func (r Reader) PoolOf(value []byte) string {
	const priceListField = 3
	for rest := value; len(rest) > 0; {
		number, _, size := protowire.ConsumeField(rest)
		if size < 0 {
			break
		}
		if number == priceListField {
			return r.PriceList(binary.LittleEndian.Uint64(rest[size-8:])).Pool
		}
		rest = rest[size:]
	}
	return r.Decode(value).List.Pool
}

// Get returns the caller's own copy of a stored decision.
func (r Reader) Get(id []byte) (d Decision, found bool) {
	value, found := r.tx.Get(state.Decisions, id)
	if !found {
		return d, false
	}
	return r.Decode(value), true
}

// GetWithoutReceipt is Get for the first IDBytes of an id.
func (r Reader) GetWithoutReceipt(id []byte) (d Decision, found bool) {
	r.tx.Scan(state.Decisions, id, func(key, value []byte) bool {
		if found = bytes.HasPrefix(key, id); found {
			d = r.Decode(value)
		}
		return false
	})
	return d, found
}

// Latest visits each pool's latest n decisions, oldest first. It decodes no others.
func (r Reader) Latest(n int, visit func(Decision)) {
	left := map[string]int{}
	r.tx.Scan(state.Decisions, nil, func(_, value []byte) bool {
		left[r.PoolOf(value)]++
		return true
	})
	r.tx.Scan(state.Decisions, nil, func(_, value []byte) bool {
		poolName := r.PoolOf(value)
		if left[poolName]--; left[poolName] < n {
			if d := r.Decode(value); r.tx.Err() == nil {
				visit(d)
			}
		}
		return r.tx.Err() == nil
	})
}
