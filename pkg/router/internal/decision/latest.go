package decision

import (
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/routerd/routerd/pkg/state"
)

// Latest visits each pool's latest n decisions, oldest first. It decodes no others.
func (r Reader) Latest(n int, visit func(Decision)) {
	left := map[string]int{}
	r.tx.Scan(state.Decisions, nil, func(_, value []byte) bool {
		left[r.peekPool(value)]++
		return true
	})
	r.tx.Scan(state.Decisions, nil, func(_, value []byte) bool {
		poolName := r.peekPool(value)
		if left[poolName]--; left[poolName] < n && poolName != "" {
			if d := r.Decode(value); r.tx.Err() == nil {
				visit(d)
			}
		}
		return r.tx.Err() == nil
	})
}

// peekPool returns the pool of an encoded decision, or "" if it is malformed.
func (r Reader) peekPool(value []byte) string {
	const priceListField = 3
	for len(value) > 0 {
		number, kind, size := protowire.ConsumeField(value)
		if size < 0 {
			break
		}
		if number == priceListField && kind == protowire.Fixed64Type {
			id, _ := protowire.ConsumeFixed64(value[size-protowire.SizeFixed64():])
			return r.FindPriceList(id).GetPool()
		}
		value = value[size:]
	}
	return ""
}
