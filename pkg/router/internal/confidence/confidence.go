// Package confidence gives 95% confidence sequences: intervals for a mean that hold at all sample
// sizes at once, so that one may look after every sample and stop when the result looks good.
//
// The bound is Robbins' normal mixture, with the variance estimated from the samples. That makes it
// asymptotic, and the mixture's own variance keeps it wide while there are few. Samples may come in
// groups that depend on each other, so the variance is that of the groups' sums. If the mean drifts,
// the interval is for its average over the samples so far.
package confidence

import (
	"math"
	"sort"

	"github.com/routerd/routerd/pkg/router/internal/record"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	errorRate = 0.05
	// The mixture's variance is that of this many unseen samples, and unseen whole groups, each one
	// scale off the mean. Their sum makes the interval tightest at several hundred right-or-wrong grades.
	unseenSamples, unseenGroups = 42, 3
	// mostSamples is where a question counts as too close to call.
	mostSamples = 1_000_000
)

// Group is what one group has added to a sequence so far. Its zero value is a new group.
type Group struct {
	Count int64
	Sum   float64
}

// Add adds a sample that belongs to a group.
func Add(s *record.Sequence, g Group, value float64) {
	count, sum := float64(g.Count), g.Sum
	s.Count++
	s.Sum += value
	s.SumSquares += (sum+value)*(sum+value) - sum*sum
	s.Products += (sum+value)*(count+1) - sum*count
	s.CountSquares += 2*count + 1
}

// Interval returns nil without samples. Scale is how far from the mean a sample can plausibly be.
func Interval(s *record.Sequence, scale float64) *routerdv1.Interval {
	if s.GetCount() == 0 {
		return nil
	}
	mean, margin := s.Sum/float64(s.Count), marginAt(s, scale, s.Count)
	return &routerdv1.Interval{Samples: s.Count, Mean: mean, Low: mean - margin, High: mean + margin}
}

// MoreSamples returns how many more samples, like those so far, would bring the interval within
// a distance of the mean. It returns 0 if none are needed, or too many.
func MoreSamples(s *record.Sequence, scale, distance float64) int64 {
	more := sort.Search(mostSamples, func(more int) bool { return marginAt(s, scale, s.Count+int64(more)) <= distance })
	return int64(more % mostSamples)
}

// marginAt returns half the interval's width at a count of samples, if they go on as so far.
func marginAt(s *record.Sequence, scale float64, count int64) float64 {
	n := float64(s.Count)
	mean, groupSize := s.Sum/n, s.CountSquares/n
	variance := max(0, s.SumSquares-2*mean*s.Products+mean*mean*s.CountSquares) * float64(count) / n
	mixture := scale * scale * groupSize * (unseenSamples + unseenGroups*groupSize)
	if mixture == 0 {
		return 0
	}
	total := variance + mixture
	return math.Sqrt(total*math.Log(total/(mixture*errorRate*errorRate))) / float64(count)
}
