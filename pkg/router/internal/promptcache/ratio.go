package promptcache

import "time"

const (
	// A ratio follows about its latest 200 calls.
	ratioDecay = 1 - 1.0/200
	// priorCalls is the weight of a prior. It is small because a cache's behaviour shows at once.
	priorCalls = 3
	// evidenceAge is when calls count half. A provider that is avoided for missing its cache
	// therefore comes to be tried again.
	evidenceAge = 6 * time.Hour
)

// ratio is a running ratio of two sums, so that a call weighs by its size, as it does in the bill.
type ratio struct {
	part, whole, calls float64
	time               int64 // of the latest call, in Unix nanoseconds
}

func (r *ratio) add(part, whole float64, now int64) {
	if whole > 0 {
		keep := ratioDecay * r.freshness(now)
		*r = ratio{r.part*keep + min(max(part, 0), whole), r.whole*keep + whole, r.calls*keep + 1, max(now, r.time)}
	}
}

func (r ratio) freshness(now int64) float64 {
	return 1 / (1 + float64(max(now-r.time, 0))/float64(evidenceAge))
}

// or returns the ratio, drawn toward a prior while its calls are few or old.
func (r ratio) or(prior float64, now int64) float64 {
	if r.calls == 0 {
		return prior
	}
	calls := r.calls * r.freshness(now)
	return (calls*r.part/r.whole + priorCalls*prior) / (calls + priorCalls)
}
