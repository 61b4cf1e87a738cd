// Package record defines what the router writes to its state file and to a cluster's log, and
// reads and writes those messages in tables.
package record

import (
	"encoding/binary"
	"hash/fnv"
	"sync"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/state"
)

// Message is a pointer to the generated struct T.
type Message[T any] interface {
	*T
	proto.Message
}

// Decode fails the transaction if the value is malformed.
func Decode[T any, M Message[T]](tx *state.Tx, value []byte) M {
	m := M(new(T))
	tx.Fail(proto.Unmarshal(value, m))
	return m
}

// Get returns an empty message, and false, if there is no record.
func Get[T any, M Message[T]](tx *state.Tx, table state.Table, key []byte) (M, bool) {
	value, found := tx.Get(table, key)
	return Decode[T, M](tx, value), found
}

// Put stores a message. The key must not change before the transaction ends.
func Put(tx *state.Tx, table state.Table, key []byte, m proto.Message) {
	buffer := encodingBuffers.Get().(*[2048]byte)
	defer encodingBuffers.Put(buffer)
	value, err := proto.MarshalOptions{}.MarshalAppend(buffer[:0], m)
	tx.Fail(err)
	tx.Put(table, key, value) // copies it
}

var encodingBuffers = sync.Pool{New: func() any { return new([2048]byte) }}

// ProgressKey is the key of the Progress record in the table state.Meta.
var ProgressKey = []byte("progress")

// GetProgress returns an empty record for a state that has had no commit.
func GetProgress(tx *state.Tx) *Progress {
	progress, _ := Get[Progress](tx, state.Meta, ProgressKey)
	return progress
}

// NumberKey returns a key that sorts by number.
func NumberKey(number uint64) []byte { return binary.BigEndian.AppendUint64(nil, number) }

// TimeKey returns the start of a key that sorts by a time in Unix nanoseconds.
func TimeKey(nanos int64) []byte { return NumberKey(uint64(max(nanos, 0))) }

// KeyTime is the inverse of TimeKey.
func KeyTime(key []byte) int64 { return int64(binary.BigEndian.Uint64(key)) }

// Hash is the hash behind stored ids, so it must never change.
func Hash(data []byte) uint64 {
	h := fnv.New64a()
	_, _ = h.Write(data) // a hash never fails
	return h.Sum64()
}

// NameKey returns the stored form of a caller's name for something, such as a response id. It is 0 for an empty one.
func NameKey(name string) uint64 {
	if name == "" {
		return 0
	}
	return Hash([]byte(name))
}
