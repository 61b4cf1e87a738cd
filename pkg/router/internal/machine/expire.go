package machine

import (
	"bytes"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// MaxBatchDecisions bounds the decisions in one batch.
const MaxBatchDecisions = 10_000

// maxExpired bounds what one batch removes, so that feedback never waits long behind a backlog.
// It is more than a batch can add, so that a backlog shrinks.
const maxExpired = 2 * MaxBatchDecisions

func (t *Transaction) hasExpired(id []byte) bool {
	return bytes.Compare(id, t.changes.Progress.Horizon) <= 0
}

// expire removes the oldest decisions that are beyond the batch's retention. Their totals stay.
func (t *Transaction) expire(batch *record.Batch) {
	progress, cutoff := t.changes.Progress, batch.Time-batch.MaxAge
	var expired [][]byte
	t.tx.Scan(state.Decisions, nil, func(id, value []byte) bool {
		if len(expired) == maxExpired || record.KeyTime(id) >= cutoff && progress.Decisions <= batch.MaxCount {
			return false
		}
		if d := t.reader.Decode(value); d.Open() {
			stored := t.pool(d.List.Pool)
			stored.Open--
			stored.Expired++
		}
		progress.Decisions--
		expired = append(expired, bytes.Clone(id))
		return true
	})
	for _, id := range expired {
		t.tx.Delete(state.Decisions, id)
		progress.Horizon = id
	}
	t.expireWaiting(cutoff)
}

// ExpiryDue reports whether a batch with this retention is worth committing only to expire decisions.
func ExpiryDue(tx *state.Tx, batch *record.Batch) (due bool) {
	const grace = int64(time.Second) // so that an idle router expires in batches
	cutoff := batch.Time - batch.MaxAge - min(grace, batch.MaxAge/10)
	tx.Scan(state.Decisions, nil, func(id, _ []byte) bool {
		due = record.KeyTime(id) < cutoff || record.GetProgress(tx).Decisions > batch.MaxCount
		return false
	})
	return due
}
