package machine

import (
	"testing"
	"time"

	"github.com/routerd/routerd/pkg/router/internal/record"
)

func TestTheClockFollowsOnlyWhatIsConfirmed(t *testing.T) {
	const start, year = 1000 * time.Hour, 8760 * time.Hour
	type reading struct {
		origin     uint64
		time, want time.Duration // from the start
	}
	for name, c := range map[string]struct {
		senders  int
		readings []reading
	}{
		"a day off":           {1, []reading{{1, 25 * time.Hour, 25 * time.Hour}}},
		"one wrong reading":   {1, []reading{{1, year, 0}, {1, year + time.Second, 0}, {1, time.Minute, time.Minute}, {1, year + 2*time.Hour, time.Minute}}},
		"a year off":          {1, []reading{{1, year, 0}, {1, year + time.Minute, 0}, {1, year + time.Hour, year + time.Hour}}},
		"a restart agrees":    {1, []reading{{1, year, 0}, {2, year + time.Minute, year + time.Minute}}},
		"a step back":         {1, []reading{{1, -time.Hour, -time.Hour}}},
		"one fast replica":    {2, []reading{{2, time.Hour, 0}, {1, time.Second, time.Second}, {2, 3 * time.Hour, time.Second}}},
		"an idle cluster":     {2, []reading{{1, time.Hour, 0}, {2, time.Hour, time.Hour}}},
		"idle, and then fast": {2, []reading{{1, time.Hour, 0}, {2, year, time.Hour}, {1, time.Hour + time.Second, time.Hour + time.Second}}},
	} {
		progress := &record.Progress{Clock: int64(start)}
		for origin := range c.senders {
			record.EnsureEntry(&progress.Senders, uint64(origin))
		}
		for i, r := range c.readings {
			progress.Clock, progress.Jump = nextClock(progress, &record.Batch{Origin: r.origin, Time: int64(start + r.time), MaxAge: int64(24 * time.Hour)})
			if got := time.Duration(progress.Clock) - start; got != r.want {
				t.Errorf("%s, reading %d: the clock is at %v, want %v", name, i, got, r.want)
			}
		}
	}
}

func TestQuietPoolsLeaveTheirShareToBusyOnes(t *testing.T) {
	for want, counts := range map[int64][]int64{100: {150}, 90: {10, 150}, 45: {10, 60, 150}, 33: {50, 60, 150}} {
		pools := map[string]*record.Retained{}
		for i, count := range counts {
			record.EnsureEntry(&pools, string(rune('a'+i))).Add(1, count)
		}
		if got := fairShare(pools, 100); got != want {
			t.Errorf("pools of %v may keep %d of 100 each, want %d", counts, got, want)
		}
	}
}
