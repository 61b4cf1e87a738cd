package machine

import (
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

// Whatever deletes by age goes by the state's own clock. That follows the batches' times back at
// once, but forward only in steps. A longer jump waits to be confirmed, so that one wrong reading,
// or one replica with a fast clock, expires nothing.
const (
	// clusterStep is far more than the clocks of replicas differ if they are set at all.
	clusterStep = 5 * time.Minute
	// loneStep lets a machine that was idle or off for a day go on at once. With nobody to ask, it
	// also believes twice its retention.
	loneStep = 24 * time.Hour
	// jumpConfirmedAfter is how long a clock must go on from a jump if no other agrees with it.
	jumpConfirmedAfter = time.Hour
)

// MaxIDLead is how far ids may run ahead of the clock. They keep rising through a step back that is
// shorter, and follow a longer one.
const MaxIDLead = time.Minute

// nextClock returns the state's clock after a batch, and the jump that awaits confirmation, if any.
func nextClock(progress *record.Progress, batch *record.Batch) (int64, *record.Jump) {
	clock, jump, clustered := progress.Clock, progress.Jump, len(progress.Senders) > 1
	if jump != nil && jump.Origin != batch.Origin {
		clock, jump = min(jump.Time, batch.Time), nil // two replicas, or two runs, agree that it is at least this late
	}
	step := batch.Time - clock
	switch {
	case clock == 0, step <= int64(clusterStep), !clustered && (step <= int64(loneStep) || step/2 <= batch.MaxAge):
		return batch.Time, nil
	case jump == nil || batch.Time < jump.Time:
		return clock, &record.Jump{Origin: batch.Origin, Time: batch.Time}
	case batch.Time-jump.Time >= int64(jumpConfirmedAfter):
		return batch.Time, nil
	default:
		return clock, jump
	}
}

// setClock starts a batch.
func (t *Transaction) setClock(batch *record.Batch) {
	progress := t.changes.Progress
	progress.Clock, progress.Jump = nextClock(progress, batch)
	t.now, t.maxAge = time.Unix(0, batch.Time), time.Duration(batch.MaxAge)

	// A horizon that a wrong clock left in the future would pass every new decision for expired.
	dropIfAhead := func(horizon *[]byte) {
		if *horizon != nil && t.isAhead(*horizon) {
			*horizon = nil
		}
	}
	dropIfAhead(&progress.Horizon)
	for _, retained := range progress.Retained {
		dropIfAhead(&retained.Horizon)
	}
}

func (t *Transaction) isAhead(id []byte) bool {
	return record.KeyTime(id)-t.now.UnixNano() > int64(MaxIDLead/2)
}

// cutoff returns the time before which a decision is too old to keep.
func (t *Transaction) cutoff() int64 { return t.changes.Progress.Clock - int64(t.maxAge) }
