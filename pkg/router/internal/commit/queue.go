package commit

import (
	"bytes"
	"slices"
	"sync"

	"github.com/routerd/routerd/pkg/router/internal/decision"
	"github.com/routerd/routerd/pkg/router/internal/machine"
	"github.com/routerd/routerd/pkg/router/internal/record"
)

// maxPending bounds the decisions held in memory while nothing can be stored.
const maxPending = 100_000

// queue is the decisions that are made but not yet stored. It is safe for concurrent use.
type queue struct {
	mu        sync.Mutex
	decisions []decision.Decision // oldest first
	lastTime  int64               // in the latest id, so that ids rise even if the clock stands still
	dropped   int64
	err       error // why the latest commit failed
}

// add gives a decision its id, and returns the length of the queue with it, or 0 if there is no room.
func (q *queue) add(d decision.Decision, signer *decision.Signer) int {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.lastTime++; d.Time > q.lastTime || q.lastTime-d.Time > int64(machine.MaxIDLead) {
		q.lastTime = d.Time
	}
	d.Id = decision.NewID(q.lastTime, d.Decision, signer)
	if len(q.decisions) >= maxPending {
		q.dropped++
		return 0
	}
	q.decisions = append(q.decisions, d)
	return len(q.decisions)
}

// startAfter makes later ids sort after a stored one.
func (q *queue) startAfter(id []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.lastTime = max(q.lastTime, record.KeyTime(id))
}

// upTo returns how many decisions there are up to the one with an id, or 0 if none has it.
// Ids fall when the clock is set back, so it cannot search by halves.
func (q *queue) upTo(id []byte) int {
	n := len(q.decisions)
	for n > 0 && !bytes.Equal(q.decisions[n-1].Id, id) {
		n--
	}
	return n
}

func (q *queue) find(id []byte) (decision.Decision, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if n := q.upTo(id); n > 0 {
		return q.decisions[n-1], true
	}
	return decision.Decision{}, false
}

func (q *queue) all() []decision.Decision {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.Clone(q.decisions)
}

// take removes and returns the decisions up to an id.
func (q *queue) take(id []byte) []decision.Decision {
	q.mu.Lock()
	defer q.mu.Unlock()
	taken := slices.Clone(q.decisions[:q.upTo(id)])
	q.decisions = slices.Delete(q.decisions, 0, len(taken))
	return taken
}

// drop is take for decisions that will never be stored.
func (q *queue) drop(id []byte) []decision.Decision {
	taken := q.take(id)
	q.mu.Lock()
	defer q.mu.Unlock()
	q.dropped += int64(len(taken))
	return taken
}

func (q *queue) setErr(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.err = err
}

// queueStatus is a queue at one moment.
type queueStatus struct {
	pending           int
	dropped, lastTime int64
	err               error
}

func (q *queue) status() queueStatus {
	q.mu.Lock()
	defer q.mu.Unlock()
	return queueStatus{len(q.decisions), q.dropped, q.lastTime, q.err}
}
