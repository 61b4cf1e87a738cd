package cli

import (
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
)

func TestStatusAndExplainShowFailuresAndSpeed(t *testing.T) {
	o := newOperator(t, daemontest.Config+"    wait_usd_per_second: 0.001\n")
	for range 2 {
		o.ok("feedback", o.decide("small"), "--outcome", "error")
		o.ok("feedback", o.decide("small"), "--outcome", "ok", "--latency", "2s")
	}
	wantWords(t, o.ok("status"), "2.00s 2 (2 error) fails 4% of calls")
	wantWords(t, o.ok("route", "--explain", "--deadline", "1m", "Hello"), "for failing 4.0% of calls and taking")
}
