package poolstate

import "time"

const (
	recentSpans       = 120
	recentSpanSeconds = 5
)

// recent counts a provider's latest wins, for the dashboard.
type recent [recentSpans]struct {
	span  int64
	count int32
}

func (r *recent) add(now time.Time) {
	span := now.Unix() / recentSpanSeconds
	slot := &r[uint64(span)%recentSpans]
	if slot.span != span {
		slot.span, slot.count = span, 0
	}
	slot.count++
}

// counts returns the spans up to now, oldest first.
func (r *recent) counts(now time.Time) []int32 {
	first := now.Unix()/recentSpanSeconds - recentSpans + 1
	counts := make([]int32, recentSpans)
	for _, slot := range r {
		if i := slot.span - first; i >= 0 && i < recentSpans {
			counts[i] = slot.count
		}
	}
	return counts
}
