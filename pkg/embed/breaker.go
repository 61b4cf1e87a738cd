package embed

import (
	"fmt"
	"sync"
	"time"
)

const (
	breakerFailures = 3 // in a row
	probeInterval   = time.Second
)

// breaker is a circuit breaker: while an endpoint is down, requests fail at once instead of each waiting for it.
type breaker struct {
	mu        sync.Mutex
	failures  int
	cause     error
	nextProbe time.Time
}

// check returns an error during an outage, and then whether it is this caller's turn to start a probe.
func (b *breaker) check(now time.Time) (probe bool, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.failures < breakerFailures {
		return false, nil
	}
	if probe = !now.Before(b.nextProbe); probe {
		b.nextProbe = now.Add(probeInterval)
	}
	return probe, fmt.Errorf("the endpoint is down: %w", b.cause)
}

// record takes the result of a call. One success ends an outage.
func (b *breaker) record(err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.cause = err
	if err == nil {
		b.failures = 0
	} else {
		b.failures++
	}
}
