package router

import (
	"bytes"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// expire removes the oldest decisions that are beyond the batch's retention. Their totals stay.
// One batch removes a bounded number, so that feedback never waits long behind a backlog.
func (c *change) expire(batch *record.Batch) {
	cutoff := batch.Time - batch.MaxAge
	var expired [][]byte
	c.tx.Scan(state.Decisions, nil, func(id, value []byte) bool {
		if len(expired) == 2*maxBatchDecisions || keyTime(id) >= cutoff && c.progress.Decisions <= batch.MaxCount {
			return false
		}
		c.giveWay()
		if d := c.decode(value); d.open() {
			pool := c.pool(d.roster.Pool)
			pool.Open--
			pool.Expired++
		}
		c.progress.Decisions--
		expired = append(expired, bytes.Clone(id))
		return true
	})
	for _, id := range expired {
		c.giveWay()
		c.tx.Delete(state.Decisions, id)
		c.progress.Horizon = id
	}

	var orphans [][]byte
	c.tx.Scan(state.Waiting, nil, func(id, _ []byte) bool {
		if keyTime(id) >= cutoff && !c.hasExpired(id) {
			return false
		}
		orphans = append(orphans, bytes.Clone(id))
		return true
	})
	for _, id := range orphans {
		c.takeWaiting(id)
	}
}

// expiryDue reports whether a commit is worth making only to expire decisions.
func (r *Router) expiryDue() (due bool) {
	const grace = time.Second // so that an idle router expires in batches
	settings := r.settings.Load()
	cutoff := r.options.Now().Add(-settings.maxAge).Add(-min(grace, settings.maxAge/10)).UnixNano()
	_ = r.store.View(func(tx *state.Tx) error { // a failure shows at the next commit
		tx.Scan(state.Decisions, nil, func(id, _ []byte) bool {
			progress, _ := get[record.Progress](tx, state.Meta, progressKey)
			due = keyTime(id) < cutoff || progress.Decisions > int64(settings.maxCount)
			return false
		})
		return nil
	})
	return due
}
