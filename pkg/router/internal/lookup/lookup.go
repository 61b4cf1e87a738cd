// Package lookup finds decisions by the names that callers have for them, since an app rarely holds
// a decision id. Only hashes of the names are stored.
package lookup

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// A key is the hash of the pool, a group, the hash of the name, and the decision's id without its
// receipt. Hashes are scattered, so in one index every decision would dirty a page of its own. A group
// holds consecutive decisions, which keeps a commit's writes to a few pages, and a search probes each group.
const table state.Table = "names"

const (
	groupDecisions = 2048

	poolBytes, groupBytes, nameBytes = 8, 4, 8
	prefixBytes                      = poolBytes + groupBytes + nameBytes
)

// Name is what a caller knows a decision by.
type Name struct {
	Pool string
	Hash uint64 // as the decision holds it
	// Conversation asks for every turn that has no reward, and not for the latest decision.
	Conversation bool
}

// hashes returns the names of a decision, 0 for each that it lacks. The zero Decision has none.
func hashes(d decision.Decision) (names [4]uint64) {
	if d.Decision == nil {
		return names
	}
	names = [4]uint64{d.Reference, d.Session, d.ResponseKey()}
	if span := decision.UnpackSpan(d.Span); span.IsValid() {
		names[3] = record.NameKey(span.TraceID().String())
	}
	return names
}

func prefix(poolName string, group uint32, hash uint64) []byte {
	key := binary.BigEndian.AppendUint64(make([]byte, 0, prefixBytes+decision.IDBytes), record.NameKey(poolName))
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(key, group), hash)
}

func keyOf(d decision.Decision, hash uint64) []byte {
	return append(prefix(d.List.Pool, uint32(d.Query/groupDecisions), hash), d.Id[:decision.IDBytes]...)
}

// Update follows a change of a decision. The zero Decision stands for one that is not stored.
func Update(tx *state.Tx, before, after decision.Decision) {
	old, current := hashes(before), hashes(after)
	for i := range old {
		if old[i] == current[i] && before.GetQuery() == after.GetQuery() {
			continue
		}
		if old[i] != 0 {
			tx.Delete(table, keyOf(before, old[i]))
		}
		if current[i] != 0 {
			tx.Put(table, keyOf(after, current[i]), nil)
		}
	}
}

// MaxTurns bounds the turns that one event rewards. They are the latest.
const MaxTurns = 1000

// Find returns the ids of the decisions that a name stands for, newest first. If every turn of a
// conversation has its reward, that is the latest turn.
func Find(tx *state.Tx, name Name) (ids [][]byte) {
	reader := decision.NewReader(tx)
	var latest []byte
	turns := 0
	each(tx, name, func(id []byte) bool {
		d, found := reader.GetWithoutReceipt(id)
		if !found {
			return true
		}
		if turns++; latest == nil {
			latest = d.Id
		}
		if name.Conversation && d.Server() != "" && !d.Failed() && d.Reward() == nil {
			ids = append(ids, d.Id)
		}
		return name.Conversation && turns < MaxTurns
	})
	if len(ids) == 0 && latest != nil {
		return [][]byte{latest}
	}
	return ids
}

// each visits the ids under a name, newest first, until visit returns false.
func each(tx *state.Tx, name Name, visit func(id []byte) bool) {
	afterAnyID := bytes.Repeat([]byte{0xff}, decision.IDBytes)
	for group, more := ^uint32(0), true; more; {
		wanted := prefix(name.Pool, group, name.Hash)
		var ids [][]byte
		more = false
		tx.ScanBefore(table, slices.Concat(wanted, afterAnyID), func(key, _ []byte) bool {
			if bytes.HasPrefix(key, wanted) {
				ids = append(ids, bytes.Clone(key[prefixBytes:]))
				return true
			}
			if bytes.HasPrefix(key, wanted[:poolBytes]) && group > 0 {
				group, more = min(group-1, binary.BigEndian.Uint32(key[poolBytes:])), true
			}
			return false
		})
		for _, id := range ids {
			if !visit(id) {
				return
			}
		}
	}
}
