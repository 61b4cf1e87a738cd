package telemetry

import (
	"bytes"
	"context"
	"encoding/json"
	"os"

	"github.com/routerd/routerd/internal/wire"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	decisionQueue     = 8192
	decisionsPerWrite = 256
)

// decisionLog appends decisions to a file as JSON Lines. When the file cannot keep up,
// lines are dropped and counted: a Route never waits for it.
type decisionLog struct {
	t          *Telemetry
	file       *os.File
	queue      chan *pb.Decision
	stop, done chan struct{}
	torn       bool // a failed write left half a line
}

func openDecisionLog(path string, t *Telemetry) (*decisionLog, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	l := &decisionLog{
		t: t, file: file, queue: make(chan *pb.Decision, decisionQueue),
		stop: make(chan struct{}), done: make(chan struct{}),
	}
	go l.run()
	return l, nil
}

func (l *decisionLog) add(d *pb.Decision) {
	select {
	case l.queue <- d:
	default:
		l.t.droppedLines.Add(context.Background(), 1)
	}
}

func (l *decisionLog) run() {
	defer close(l.done)
	for {
		select {
		case d := <-l.queue:
			l.write(d)
		case <-l.stop:
			for len(l.queue) > 0 {
				l.write(<-l.queue)
			}
			return
		}
	}
}

// write appends first, and others that are waiting, in one call.
func (l *decisionLog) write(first *pb.Decision) {
	batch := []*pb.Decision{first}
	for len(batch) < decisionsPerWrite && len(l.queue) > 0 {
		batch = append(batch, <-l.queue)
	}
	var lines bytes.Buffer
	if l.torn {
		lines.WriteByte('\n')
	}
	for _, d := range batch {
		line, err := wire.JSON(d)
		if err != nil || json.Compact(&lines, line) != nil {
			l.t.droppedLines.Add(context.Background(), 1)
			continue
		}
		lines.WriteByte('\n')
	}
	n, err := l.file.Write(lines.Bytes())
	if n > 0 {
		l.torn = lines.Bytes()[n-1] != '\n'
	}
	if err != nil {
		l.t.droppedLines.Add(context.Background(), int64(min(len(batch), bytes.Count(lines.Bytes()[n:], []byte("\n")))))
		l.t.warn(context.Background(), "could not write the decision log", err)
	}
}

func (l *decisionLog) close(ctx context.Context) error {
	close(l.stop)
	select {
	case <-l.done:
		return l.file.Close()
	case <-ctx.Done():
		return ctx.Err()
	}
}
