package router

import (
	"encoding/binary"
	"fmt"
	"sync"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

var progressKey = []byte("progress")

func numberKey(number uint64) []byte { return binary.BigEndian.AppendUint64(nil, number) }

// message is a pointer to the generated struct T.
type message[T any] interface {
	*T
	proto.Message
}

func decode[T any, M message[T]](tx *state.Tx, value []byte) M {
	m := M(new(T))
	tx.Fail(proto.Unmarshal(value, m))
	return m
}

// get returns an empty message, and false, if there is no record.
func get[T any, M message[T]](tx *state.Tx, table state.Table, key []byte) (M, bool) {
	value, found := tx.Get(table, key)
	return decode[T, M](tx, value), found
}

func put(tx *state.Tx, table state.Table, key []byte, m proto.Message) {
	buffer := encodingBuffers.Get().(*[2048]byte)
	defer encodingBuffers.Put(buffer)
	value, err := proto.MarshalOptions{}.MarshalAppend(buffer[:0], m)
	tx.Fail(err)
	tx.Put(table, key, value) // copies it
}

var encodingBuffers = sync.Pool{New: func() any { return new([2048]byte) }}

// ensure returns a message field, creating it if need be.
func ensure[T any](field **T) *T {
	if *field == nil {
		*field = new(T)
	}
	return *field
}

// ensureEntry returns a message in a map field, creating both if need be.
func ensureEntry[K comparable, T any](field *map[K]*T, key K) *T {
	entry := (*field)[key]
	if entry == nil {
		if *field == nil {
			*field = map[K]*T{}
		}
		entry = new(T)
		(*field)[key] = entry
	}
	return entry
}

func addEntry[K comparable](field *map[K]int64, key K, amount int64) {
	if *field == nil {
		*field = map[K]int64{}
	}
	(*field)[key] += amount
}

// reader reads decisions within one transaction.
type reader struct {
	tx      *state.Tx
	rosters map[uint64]*record.Roster
}

func newReader(tx *state.Tx) reader { return reader{tx, map[uint64]*record.Roster{}} }

func (r reader) roster(id uint64) *record.Roster {
	roster, found := r.rosters[id]
	if !found {
		if roster, found = get[record.Roster](r.tx, state.Rosters, numberKey(id)); !found {
			r.tx.Fail(fmt.Errorf("roster %x is missing", id))
		}
		r.rosters[id] = roster
	}
	return roster
}

func (r reader) decode(value []byte) decision {
	d := decode[record.Decision](r.tx, value)
	return decision{d, r.roster(d.Roster)}
}

// decision returns a stored decision of one of the given pools.
func (r reader) decision(id []byte, pools scope) (d decision, found bool) {
	value, found := r.tx.Get(state.Decisions, id)
	if !found {
		return d, false
	}
	d = r.decode(value)
	return d, pools.allows(d.roster.Pool)
}
