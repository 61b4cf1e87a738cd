package machine

import (
	"encoding/binary"
	"fmt"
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

// Split encodes a batch as log entries. It counts when the last arrives, so a call is never half applied.
func Split(batch *record.Batch) ([][]byte, error) {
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

// ApplyLog applies consecutive entries of a log, the last of which is at position. It returns the
// results of this run's own batches, by sequence.
func (t *Transaction) ApplyLog(log string, position uint64, entries [][]byte) map[uint64][]Result {
	t.SkipTo(log, position, entries)
	own := map[uint64][]Result{}
	for _, encoded := range entries {
		entry := &record.Entry{}
		if proto.Unmarshal(encoded, entry) != nil {
			continue // no release wrote this, and every replica passes over it
		}
		if entry.Format > state.FormatVersion {
			t.tx.Fail(fmt.Errorf("the log has format %d, and this routerd reads up to %d: upgrade this replica", entry.Format, state.FormatVersion))
			break
		}
		if batch := t.receive(entry); batch != nil {
			if results := t.applyBatch(batch); batch.Origin == t.origin {
				own[batch.Sequence] = results
			}
		}
	}
	return own
}

// SkipTo is ApplyLog without the entries' effects: it only records the position.
func (t *Transaction) SkipTo(log string, position uint64, entries [][]byte) {
	progress := t.changes.Progress
	if progress.Commits == 0 {
		progress.Secret = []byte(log) // so that lasting draws agree on all replicas
	}
	progress.Log, progress.Position, progress.LastEntry = log, position, 0
	if len(entries) > 0 {
		progress.LastEntry = record.Hash(entries[len(entries)-1])
	}
}

// receive returns the batch that an entry completes, if any. A sender has one batch under way at a
// time, so an entry that is not its next is a repeat, or belongs to a batch that it gave up on.
func (t *Transaction) receive(entry *record.Entry) *record.Batch {
	if entry.Index >= entry.Count {
		return nil
	}
	sender := t.sender(entry)
	switch {
	case entry.Sequence > sender.Sequence && entry.Index == 0:
		t.takeFragments(entry.Origin)
		sender.Sequence, sender.Time = entry.Sequence, entry.Time
	case entry.Sequence == sender.Sequence && entry.Index > 0 && entry.Index == sender.Fragments:
	default:
		return nil
	}
	if entry.Index < entry.Count-1 {
		t.tx.Put(state.Meta, fragmentKey(entry.Origin, entry.Index), entry.Fragment)
		sender.Fragments++
		return nil
	}
	batch := &record.Batch{}
	if proto.Unmarshal(append(t.takeFragments(entry.Origin), entry.Fragment...), batch) != nil {
		return nil
	}
	return batch
}

// sender returns the record of an entry's sender. A new one clears out those long silent.
func (t *Transaction) sender(entry *record.Entry) *record.Sender {
	progress := t.changes.Progress
	if progress.Senders[entry.Origin] == nil {
		for origin, sender := range progress.Senders {
			if progress.Clock-sender.Time > int64(senderMemory) {
				t.takeFragments(origin)
				delete(progress.Senders, origin)
			}
		}
	}
	return record.EnsureEntry(&progress.Senders, entry.Origin)
}

// takeFragments removes a sender's stored fragments, and returns them joined.
func (t *Transaction) takeFragments(origin uint64) (joined []byte) {
	sender := t.changes.Progress.Senders[origin]
	for index := range sender.Fragments {
		fragment, _ := t.tx.Get(state.Meta, fragmentKey(origin, index))
		joined = append(joined, fragment...)
		t.tx.Delete(state.Meta, fragmentKey(origin, index))
	}
	sender.Fragments = 0
	return joined
}

func fragmentKey(origin uint64, index uint32) []byte {
	return binary.BigEndian.AppendUint32(append([]byte("unfinished/"), record.NumberKey(origin)...), index)
}
