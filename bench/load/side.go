package main

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/routerd/routerd/bench/internal/rig"
)

// target is a server under load.
type target interface {
	call(context.Context) error
	// settle waits for the work that calls have left behind, so that none falls on the other side's turn.
	settle(context.Context) error
}

// side is a target and what has been measured of it.
type side struct {
	target
	calls     atomic.Int64
	busy      time.Duration
	latencies []time.Duration
}

// saturate calls as fast as the target answers. The time to settle counts against it.
func (s *side) saturate(ctx context.Context, turn time.Duration) error {
	start := time.Now()
	err := rig.Saturate(ctx, s.call, func() bool { return time.Since(start) < turn && s.calls.Add(1) > 0 })
	if err == nil {
		err = s.settle(ctx)
	}
	s.busy += time.Since(start)
	return err
}

// pace starts calls on a fixed schedule, answered or not. Each is timed from when it was due,
// so a stall counts against every call that it delays.
func (s *side) pace(ctx context.Context, turn time.Duration) error {
	const interval = time.Second / pacedRate
	latencies := make([]time.Duration, turn/interval)
	alarm, err := newAlarm()
	if err != nil {
		return err
	}
	defer alarm.Close()
	var calls errgroup.Group
	start := time.Now()
	for i := range latencies {
		due := start.Add(time.Duration(i+1) * interval)
		if err := alarm.wait(due); err != nil {
			return err
		}
		calls.Go(func() error {
			err := s.call(ctx)
			latencies[i] = time.Since(due)
			return err
		})
	}
	if err := calls.Wait(); err != nil {
		return err
	}
	s.latencies = append(s.latencies, latencies...)
	return s.settle(ctx)
}

// figures describe one side.
type figures struct {
	PerSecond float64 `json:"per_second"`
	P50       float64 `json:"p50_us"`
	P99       float64 `json:"p99_us"`
	P999      float64 `json:"p999_us"`
}

func (s *side) figures() figures {
	slices.Sort(s.latencies)
	micros := func(quantile float64) float64 {
		return float64(s.latencies[int(quantile*float64(len(s.latencies)))].Microseconds())
	}
	return figures{float64(s.calls.Load()) / s.busy.Seconds(), micros(0.5), micros(0.99), micros(0.999)}
}
