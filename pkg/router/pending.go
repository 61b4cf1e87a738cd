package router

import (
	"bytes"
	"slices"
	"sort"

	"github.com/routerd/routerd/pkg/mech"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// These bound the decisions held in memory while nothing can be stored.
const (
	maxPending           = 100_000
	maxPendingLabelBytes = 64 << 20
)

// pending is the decisions that are made but not yet stored. Router.mu guards it.
type pending struct {
	decisions  []decision // in order of id
	lastTime   int64      // in the latest id, so that ids rise even if the clock does not
	labelBytes int
	dropped    int64
	err        error // why the latest commit failed
}

// admit reserves what the decision needs, gives it an id and queues it for the writer.
// It reports false if what the query saw is no longer there to take.
func (r *Router) admit(q *query, d decision) bool {
	seal := r.currentSeal()
	r.mu.Lock()
	defer r.mu.Unlock()
	live := r.livePool(q.name)
	if fitted := d.HoldNanousd <= q.view.remaining; q.budget != nil && fitted && d.HoldNanousd > q.budget.remaining(live, q.now) {
		return false
	}
	if d.Winner != mech.Nobody {
		winner := q.view.seats[d.Winner].live
		if d.Reason == routerdv1.Reason_REASON_PROBE && !winner.health.startProbe(q.now, q.health) {
			return false
		}
		winner.recent.add(q.now)
	}
	r.pending.lastTime = max(r.pending.lastTime+1, d.Time)
	d.Id = seal.appendReceipt(newID(r.pending.lastTime), d)
	if len(r.pending.decisions) < maxPending && r.pending.labelBytes < maxPendingLabelBytes {
		r.pending.labelBytes += d.labelBytes()
		if r.pending.decisions = append(r.pending.decisions, d); len(r.pending.decisions) == 1 {
			r.replica.hurry()
		}
	} else {
		r.pending.dropped++
		d.HoldNanousd = 0 // nothing could ever release it
	}
	live.count(d, 1)
	return true
}

// count adds a decision to what is not yet stored, or with a sign of -1 takes it out.
func (l *livePool) count(d decision, sign int64) {
	l.decisions += sign
	l.held += sign * d.HoldNanousd
	if d.teaches() {
		l.provider(d.providerID(d.Winner)).attempts += sign
	}
}

// upTo returns how many pending decisions have an id up to the given one.
func (p *pending) upTo(id []byte) int {
	return sort.Search(len(p.decisions), func(i int) bool { return bytes.Compare(p.decisions[i].Id, id) > 0 })
}

// release forgets the pending decisions up to an id, now that the stored counters include them.
func (r *Router) release(id []byte) {
	n := r.pending.upTo(id)
	for _, d := range r.pending.decisions[:n] {
		r.livePool(d.roster.Pool).count(d, -1)
		r.pending.labelBytes -= d.labelBytes()
	}
	r.pending.decisions = slices.Delete(r.pending.decisions, 0, n)
}

func (d decision) labelBytes() (n int) {
	for key, value := range d.Labels {
		n += len(key) + len(value)
	}
	return n
}
