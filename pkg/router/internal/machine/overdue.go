package machine

import (
	"bytes"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/record"
	"github.com/routerd/routerd/pkg/state"
)

// usageDue lists the calls that succeeded without usage, by the time at which it is to be estimated.
// A key is that time and the decision's id.
const usageDue state.Table = "usage_due"

func (t *Transaction) awaitUsage(d decision.Decision) {
	t.tx.Put(usageDue, append(record.TimeKey(d.Report.UsageDue*int64(time.Second)), d.Id...), nil)
}

func overdue(tx *state.Tx, now int64, limit int) (keys [][]byte) {
	tx.Scan(usageDue, nil, func(key, _ []byte) bool {
		if len(keys) == limit || record.KeyTime(key) > now {
			return false
		}
		keys = append(keys, bytes.Clone(key))
		return true
	})
	return keys
}

// estimateOverdue bills the calls whose usage has not come in time. Real usage still replaces the estimate.
func (t *Transaction) estimateOverdue() {
	for _, key := range overdue(t.tx, t.now.UnixNano(), maxExpired) {
		t.tx.Delete(usageDue, key)
		if d, found := t.reader.Get(key[len(record.TimeKey(0)):]); found {
			t.estimateUsage(d)
		}
	}
}

func (t *Transaction) estimateUsage(before decision.Decision) decision.Decision {
	after := decision.Decision{Decision: proto.CloneOf(before.Decision), List: before.List}
	after.Report.Overdue = true
	t.replace(before, after)
	return after
}
