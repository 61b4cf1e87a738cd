package routerd

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"google.golang.org/grpc/status"
)

// FeedbackError tells of a feedback event that did not count and will not be sent again.
type FeedbackError struct {
	DecisionID string
	// Status is "unknown", "expired" or "invalid", as in the daemon's acknowledgements,
	// or "dropped" if the queue was full or closed.
	Status  string
	Message string
}

func (e *FeedbackError) Error() string {
	text := fmt.Sprintf("routerd: feedback for %.80q: %s", e.DecisionID, e.Status)
	if e.Message != "" {
		text += ": " + e.Message
	}
	return text
}

// throttledLog keeps an outage from writing a line for every request.
func throttledLog() func(error) {
	var mu sync.Mutex
	logged := map[string]time.Time{}
	return func(err error) {
		kind := status.Code(err).String()
		if lost, ok := errors.AsType[*FeedbackError](err); ok {
			kind = lost.Status
		}
		mu.Lock()
		defer mu.Unlock()
		if time.Since(logged[kind]) >= 10*time.Second {
			logged[kind] = time.Now()
			slog.Warn(err.Error())
		}
	}
}
