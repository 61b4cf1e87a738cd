package daemon_test

import (
	"net/http"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routerd/routerd/internal/daemontest"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func TestStaysReadyWhileTheDiskFails(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, daemontest.Config+"log: {decisions: decisions.jsonl}")
	var usual unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_FSIZE, &usual); err != nil {
		t.Fatal(err)
	}
	limitFiles := func(size uint64) {
		if err := unix.Prlimit(d.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: usual.Max}, nil); err != nil {
			t.Fatal(err)
		}
	}
	metricIs := func(line string) func() bool {
		return func() bool {
			metrics, _ := get(http.DefaultClient, d.URL("/metrics"))
			return strings.Contains(metrics, line+"\n")
		}
	}

	limitFiles(0) // every write to a file now fails
	event := &pb.FeedbackEvent{DecisionId: route(t, d).GetDecisionId(), Reward: new(1.0)}
	if _, err := daemontest.Feedback(t.Context(), d.Client, event); status.Code(err) != codes.Unavailable {
		t.Errorf("feedback: %v", err)
	}
	daemontest.Eventually(t, "the state's alarm", metricIs("routerd_storage_failing 1"))
	daemontest.Eventually(t, "the decision log's alarm", metricIs("routerd_decision_log_dropped_total 1"))
	if body, err := get(http.DefaultClient, d.URL("/readyz")); body != "ok\n" {
		t.Errorf("readiness: %q, %v", body, err)
	}
	route(t, d)

	limitFiles(usual.Cur)
	feedback(t, d, event)
	daemontest.Eventually(t, "the alarm to clear", metricIs("routerd_storage_failing 0"))
}
