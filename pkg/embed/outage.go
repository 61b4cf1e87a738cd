package embed

import (
	"fmt"
	"sync"
	"time"
)

const (
	outageFailures = 3 // in a row
	probeInterval  = time.Second
)

// outage tells when an endpoint is down, so that requests fail at once instead of each waiting for it.
type outage struct {
	mu        sync.Mutex
	failures  int
	cause     error
	nextProbe time.Time
}

// check returns an error during an outage, and then whether it is this caller's turn to start a probe.
func (o *outage) check(now time.Time) (probe bool, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.failures < outageFailures {
		return false, nil
	}
	if probe = !now.Before(o.nextProbe); probe {
		o.nextProbe = now.Add(probeInterval)
	}
	return probe, fmt.Errorf("the endpoint is down: %w", o.cause)
}

// record takes the result of a call. One success ends an outage.
func (o *outage) record(err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.cause = err
	if err == nil {
		o.failures = 0
	} else {
		o.failures++
	}
}
