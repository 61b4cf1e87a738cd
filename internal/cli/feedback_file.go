package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/internal/records"
	"github.com/routerd/routerd/internal/textfile"
	"github.com/routerd/routerd/internal/wire"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const feedbackBatch = 1000

// feedbackLine is an event, or why its line holds none.
type feedbackLine struct {
	number int
	event  *routerdv1.FeedbackEvent
	err    error
}

// feedbackCounts is how many events met each fate.
type feedbackCounts struct {
	Applied   int `json:"applied"`
	Duplicate int `json:"duplicate"`
	Unknown   int `json:"unknown"`
	Expired   int `json:"expired"`
	Invalid   int `json:"invalid"`
}

func sendFeedbackFile(cmd *cobra.Command, conn *connection, path string, asJSON bool) error {
	text, err := textfile.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w\nIf that is a decision's id, add a reward, token counts or --outcome", err)
	} else if err != nil {
		return err
	}
	defer text.Close()
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()

	file := dataset.FeedbackFile(text)
	lines := make(chan feedbackLine, feedbackBatch)
	var readErr error // set before lines is closed
	go func() {
		defer close(lines)
		readErr = readFeedback(ctx, file, lines)
	}()

	var counts feedbackCounts
	err = conn.call(func(client routerdv1.RouterServiceClient) error {
		for {
			batch := nextBatch(ctx, lines)
			if ctx.Err() != nil {
				return errInterrupted
			}
			if len(batch) == 0 {
				printNotes(cmd, file.Notes())
				return readErr
			}
			if err := counts.send(ctx, client, batch, cmd.ErrOrStderr()); err != nil {
				return fmt.Errorf("%w\nStopped at line %d. It is safe to send the whole file again", err, batch[0].number)
			}
		}
	})
	if counts == (feedbackCounts{}) && err != nil {
		return err
	}
	if lost := counts.Unknown + counts.Expired + counts.Invalid; lost > 0 {
		err = errors.Join(err, fmt.Errorf("%d of %d events did not count", lost, lost+counts.Applied+counts.Duplicate))
	} else if counts == (feedbackCounts{}) {
		cmd.PrintErrln("The file has no events.")
	}
	return errors.Join(err, counts.print(cmd.OutOrStdout(), asJSON))
}

func readFeedback(ctx context.Context, file *records.File, lines chan<- feedbackLine) error {
	for record, err := range file.All() {
		if err != nil {
			return err
		}
		event, err := dataset.FeedbackEvent(record)
		select {
		case lines <- feedbackLine{record.Line, event, err}:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// nextBatch waits for one line and adds those that are ready: a file goes in full batches,
// and a slow pipe without delay. It returns none at the end.
func nextBatch(ctx context.Context, lines <-chan feedbackLine) (batch []feedbackLine) {
	select {
	case line, ok := <-lines:
		if ok {
			batch = append(batch, line)
		}
	case <-ctx.Done():
	}
	for len(lines) > 0 && len(batch) < feedbackBatch {
		batch = append(batch, <-lines)
	}
	return batch
}

// send counts each line's fate, and names in problems each line that did not count.
func (c *feedbackCounts) send(ctx context.Context, client routerdv1.RouterServiceClient, batch []feedbackLine, problems io.Writer) (err error) {
	var events []*routerdv1.FeedbackEvent
	for _, line := range batch {
		if line.err == nil {
			events = append(events, line.event)
		}
	}
	var acks []*routerdv1.Ack
	if len(events) > 0 {
		if acks, err = wire.SendFeedback(ctx, client, events); err != nil {
			return err
		}
	}
	for _, line := range batch {
		status := routerdv1.AckStatus_ACK_STATUS_INVALID
		if line.err == nil {
			if err := ackError(acks[0]); err != nil {
				line.err = fmt.Errorf("line %d: %w", line.number, err)
			}
			status, acks = acks[0].Status, acks[1:]
		}
		c.add(status)
		if line.err != nil {
			fmt.Fprintln(problems, printable(line.err.Error()))
		}
	}
	return nil
}

func (c *feedbackCounts) add(status routerdv1.AckStatus) {
	switch status {
	case routerdv1.AckStatus_ACK_STATUS_APPLIED:
		c.Applied++
	case routerdv1.AckStatus_ACK_STATUS_DUPLICATE:
		c.Duplicate++
	case routerdv1.AckStatus_ACK_STATUS_UNKNOWN:
		c.Unknown++
	case routerdv1.AckStatus_ACK_STATUS_EXPIRED:
		c.Expired++
	default:
		c.Invalid++
	}
}

func (c *feedbackCounts) print(w io.Writer, asJSON bool) error {
	if asJSON {
		return printJSON(w, c)
	}
	t := newTable(w, "APPLIED", "DUPLICATE", "UNKNOWN", "EXPIRED", "INVALID")
	t.row(c.Applied, c.Duplicate, c.Unknown, c.Expired, c.Invalid)
	return t.flush()
}
