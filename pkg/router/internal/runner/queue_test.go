package runner

import (
	"context"
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestQueueIsBoundedInCountBytesAndConcurrency(t *testing.T) {
	for bytes, room := range map[int]int64{1: maxJobs, maxJobBytes / 10: 10} {
		synctest.Test(t, func(t *testing.T) {
			q := newQueue(3)
			var started atomic.Int64
			stuck := func(ctx context.Context) bool { started.Add(1); <-ctx.Done(); return false }
			for i := range 2000 {
				if got := q.Add(job{Decision: strconv.Itoa(i), Bytes: bytes, Run: stuck}); (got == accepted) != (int64(i) < room) {
					t.Fatalf("job %d: %v", i, got)
				}
			}
			if got := q.Add(job{Decision: "0"}); got != duplicate {
				t.Errorf("a second job for a decision: %v", got)
			}
			synctest.Wait()
			if pending, dropped := q.Counts(); pending != room || dropped != 2000-room || started.Load() != 3 {
				t.Errorf("%d pending, %d dropped, %d running", pending, dropped, started.Load())
			}
			q.Close()
			if pending, dropped := q.Counts(); pending != 0 || dropped != 2000 || started.Load() != 3 || q.bytes != 0 {
				t.Errorf("closed: %d pending, %d dropped, %d started", pending, dropped, started.Load())
			}
		})
	}
}

func TestQueueOutlivesAPanicAndDropsStaleJobs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := newQueue(1)
		defer q.Close()
		q.Add(job{Decision: "panics", Run: func(context.Context) bool { panic("text") }})
		q.Add(job{Decision: "slow", Run: func(context.Context) bool { time.Sleep(maxJobAge); return true }})
		q.Add(job{Decision: "stale", Run: func(context.Context) bool { t.Error("it ran"); return true }})
		<-q.Idle()
		if pending, dropped := q.Counts(); pending != 0 || dropped != 2 {
			t.Errorf("%d pending, %d dropped", pending, dropped)
		}
	})
}
