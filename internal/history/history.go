// Package history keeps each pool's spend, quality and failures over time, in bounded space.
//
// It reads the status every few seconds and books the difference, so a Route does no work for it.
// Its file is apart from the state: losing it loses only charts.
package history

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/internal/history/internal/record"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// DefaultInterval is the time between readings, and so the finest step.
const DefaultInterval = 5 * time.Second

const (
	// keptSteps is how far back each resolution reaches: about as many bars as a chart can show.
	keptSteps = 120
	// maxGap is the longest time between readings whose difference is booked. After a longer one,
	// as on a replica that was away, it would show hours of traffic as one step.
	maxGap = 10 * time.Minute
	// maxLag is how far behind a replica may be at a reading. One that is joining or catching up
	// has totals from long ago.
	maxLag = time.Second
	day    = 24 * time.Hour
)

// steps reach back 10 minutes, 2 hours, 30 hours, 10 days and 120 days.
var steps = []time.Duration{DefaultInterval, time.Minute, 15 * time.Minute, 2 * time.Hour, day}

// History is every pool's past. It is safe for concurrent use.
type History struct {
	interval time.Duration

	mu      sync.Mutex
	pools   map[string]*record.Pool
	changes int // booked since the start
	saved   int // of the changes
}

// New returns an empty history for readings at an interval of 1 second or of DefaultInterval.
func New(interval time.Duration) *History {
	return &History{interval: interval, pools: map[string]*record.Pool{}}
}

// Record books what has happened since the status before.
func (h *History) Record(status *pb.GetStatusResponse, now time.Time) {
	if c := status.Cluster; c != nil && (!c.Connected || c.LagSeconds > maxLag.Seconds()) {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, pool := range status.Pools {
		h.recordPool(pool, now)
	}
	maps.DeleteFunc(h.pools, func(_ string, p *record.Pool) bool { return now.Sub(time.UnixMilli(p.LastRead)) > keptSteps*day })
}

func (h *History) recordPool(pool *pb.PoolStatus, now time.Time) {
	p := h.pools[pool.Name]
	if p == nil {
		p = &record.Pool{}
		h.pools[pool.Name] = p
	}
	before, after, elapsed := p.Totals, totalsOf(pool), now.Sub(time.UnixMilli(p.LastRead))
	if pool.Trials == nil { // the status then leaves out what earlier trials cost
		after.TrialsUsd = before.GetTrialsUsd()
	}
	p.Totals, p.LastRead = after, now.UnixMilli()
	if before == nil || elapsed > maxGap || wentBack(before, after) {
		return
	}
	elapsed = min(max(elapsed, 0), h.interval)
	step := change(before, after, pool, elapsed)
	if step == nil {
		return
	}
	h.changes++
	p.FirstChange = cmp.Or(p.FirstChange, now.Add(-elapsed).UnixMilli())
	for _, resolution := range h.resolutions(p) {
		book(resolution, step, now.Add(-elapsed/2).Unix())
	}
}

// resolutions returns a pool's resolutions, finest first. It drops any that were saved with another step.
func (h *History) resolutions(p *record.Pool) []*pb.History {
	var all []*pb.History
	for _, step := range slices.Compact(append([]time.Duration{h.interval}, steps...)) {
		resolution := &pb.History{StepSeconds: int32(step.Seconds())}
		if i := slices.IndexFunc(p.Resolutions, func(r *pb.History) bool { return r.StepSeconds == resolution.StepSeconds }); i >= 0 {
			resolution = p.Resolutions[i]
		}
		all = append(all, resolution)
	}
	p.Resolutions = all
	return all
}

// book adds a change to the step that holds a Unix time, and drops the steps that are out of reach.
// Those include steps far ahead, which a clock that was wrong leaves behind.
func book(r *pb.History, change *pb.HistoryStep, at int64) {
	width := int64(r.StepSeconds)
	start := at - at%width
	i, found := slices.BinarySearchFunc(r.Steps, start, func(s *pb.HistoryStep, start int64) int { return cmp.Compare(s.Start, start) })
	if !found {
		r.Steps = slices.Insert(r.Steps, i, &pb.HistoryStep{Start: start})
	}
	add(r.Steps[i], change)
	r.Steps = slices.DeleteFunc(r.Steps, func(s *pb.HistoryStep) bool { return max(start-s.Start, s.Start-start) > keptSteps*width })
}

// Read returns the last span of a pool's history, in the finest steps that reach back that far
// or to its beginning.
func (h *History) Read(pool string, span time.Duration, now time.Time) *pb.History {
	h.mu.Lock()
	defer h.mu.Unlock()
	p := cmp.Or(h.pools[pool], &record.Pool{})
	needed := min(span, now.Sub(time.UnixMilli(cmp.Or(p.FirstChange, now.UnixMilli()))))
	var chosen *pb.History
	for _, chosen = range h.resolutions(p) {
		if keptSteps*time.Duration(chosen.StepSeconds)*time.Second >= needed {
			break
		}
	}
	read := &pb.History{StepSeconds: chosen.StepSeconds, Time: timestamppb.New(now)}
	for _, step := range chosen.Steps {
		if step.Start+int64(chosen.StepSeconds) > now.Add(-span).Unix() && step.Start <= now.Unix() {
			read.Steps = append(read.Steps, proto.CloneOf(step))
		}
	}
	return read
}
