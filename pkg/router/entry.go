package router

import (
	"encoding/binary"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

const (
	// fragmentBytes is well within NATS' default limit of 1 MB a message.
	fragmentBytes = 256 << 10
	// senderMemory is far longer than a repeat of an entry can be on its way to the log.
	senderMemory = time.Hour
)

// split encodes a batch as entries. It counts when the last arrives, so a call is never half applied.
func split(batch *record.Batch) ([][]byte, error) {
	encoded, err := proto.Marshal(batch)
	if err != nil {
		return nil, err
	}
	entries := slices.Collect(slices.Chunk(encoded, fragmentBytes))
	for i, fragment := range entries {
		entries[i], err = proto.Marshal(&record.Entry{
			Format: state.FormatVersion, Origin: batch.Origin, Sequence: batch.Sequence, Time: batch.Time,
			Index: uint32(i), Count: uint32(len(entries)), Fragment: fragment,
		})
		if err != nil {
			return nil, err
		}
	}
	return entries, nil
}

// receive returns the batch that an entry completes, if any. A sender has one batch under way at a
// time, so an entry that is not its next is a repeat, or belongs to a batch that it gave up on.
func (c *change) receive(entry *record.Entry) *record.Batch {
	if entry.Index >= entry.Count {
		return nil
	}
	sender := c.sender(entry)
	switch {
	case entry.Sequence > sender.Sequence && entry.Index == 0:
		c.takeFragments(entry.Origin)
		sender.Sequence, sender.Time = entry.Sequence, entry.Time
	case entry.Sequence == sender.Sequence && entry.Index > 0 && entry.Index == sender.Fragments:
	default:
		return nil
	}
	if entry.Index < entry.Count-1 {
		c.tx.Put(state.Meta, fragmentKey(entry.Origin, entry.Index), entry.Fragment)
		sender.Fragments++
		return nil
	}
	batch := &record.Batch{}
	if proto.Unmarshal(append(c.takeFragments(entry.Origin), entry.Fragment...), batch) != nil {
		return nil
	}
	return batch
}

// sender returns the record of an entry's sender. A new one clears out those long silent.
func (c *change) sender(entry *record.Entry) *record.Sender {
	if c.progress.Senders[entry.Origin] == nil {
		for origin, sender := range c.progress.Senders {
			if entry.Time-sender.Time > int64(senderMemory) {
				c.takeFragments(origin)
				delete(c.progress.Senders, origin)
			}
		}
	}
	return ensureEntry(&c.progress.Senders, entry.Origin)
}

// takeFragments removes a sender's stored fragments, and returns them joined.
func (c *change) takeFragments(origin uint64) (joined []byte) {
	sender := c.progress.Senders[origin]
	for index := range sender.Fragments {
		fragment, _ := c.tx.Get(state.Meta, fragmentKey(origin, index))
		joined = append(joined, fragment...)
		c.tx.Delete(state.Meta, fragmentKey(origin, index))
	}
	sender.Fragments = 0
	return joined
}

func fragmentKey(origin uint64, index uint32) []byte {
	return binary.BigEndian.AppendUint32(append([]byte("unfinished/"), numberKey(origin)...), index)
}
