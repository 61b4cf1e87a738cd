package history

import (
	"context"
	"log/slog"
	"time"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// saveInterval bounds what a crash can cost the charts.
const saveInterval = time.Minute

// StatusFunc is the daemon's GetStatus.
type StatusFunc func(context.Context, *pb.GetStatusRequest) (*pb.GetStatusResponse, error)

// Keep loads the history from a file, and records the status and saves it there until stop is called.
// Trouble with the file is logged, and stops nothing.
func (h *History) Keep(path string, getStatus StatusFunc, log *slog.Logger) (stop func(context.Context)) {
	if err := h.Load(path); err != nil {
		log.Warn("the dashboard's history cannot be read, and starts afresh", "file", path, "error", err)
	}
	read := func() {
		if status, err := getStatus(context.Background(), &pb.GetStatusRequest{}); err == nil {
			h.Record(status, time.Now())
		}
	}
	save := func() {
		if err := h.Save(path); err != nil {
			log.Warn("the dashboard's history cannot be saved", "file", path, "error", err)
		}
	}
	read()
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		saves := time.Tick(saveInterval)
		for {
			select {
			case <-time.After(h.untilNextStep(time.Now())):
				read()
			case <-saves:
				save()
			case <-stopping:
				read()
				save()
				return
			}
		}
	}()
	return func(ctx context.Context) {
		close(stopping)
		select {
		case <-stopped:
		case <-ctx.Done():
		}
	}
}

// untilNextStep puts readings on the steps' boundaries, so that each step gets exactly one.
func (h *History) untilNextStep(now time.Time) time.Duration {
	return h.interval - time.Duration(now.UnixNano())%h.interval
}
