package server

import (
	"errors"
	"io"

	"golang.org/x/sync/semaphore"
	"google.golang.org/protobuf/proto"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	maxBatchEvents = 10_000 // the router's limit

	// How far a stream is read ahead of its commits.
	readAheadBatches = 1024
	readAheadBytes   = 4 << 20
)

// Feedback reads ahead while it commits, and commits together all the batches that have come
// meanwhile. A client that sends one event at a time thus does not pay a disk sync for each.
func (r rpcs) Feedback(stream pb.RouterService_FeedbackServer) error {
	in := readAhead(stream)
	for {
		batches, err := in.take(r.server.stopping)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		var joined pb.FeedbackRequest
		for _, batch := range batches {
			joined.Events = append(joined.Events, batch.GetEvents()...)
		}
		resp, err := r.Service.Feedback(stream.Context(), &joined)
		if err != nil {
			return err
		}
		acks := resp.GetAcks()
		for _, batch := range batches {
			n := len(batch.GetEvents())
			if err := stream.Send(&pb.FeedbackResponse{Acks: acks[:n]}); err != nil {
				return err
			}
			acks = acks[n:]
		}
	}
}

// inbox holds the batches of a stream that have been read and not yet committed.
type inbox struct {
	batches chan *pb.FeedbackRequest
	err     error // why the stream ended; set before batches is closed
	room    *semaphore.Weighted
	next    *pb.FeedbackRequest // out of batches, but too large for the last group
}

func readAhead(stream pb.RouterService_FeedbackServer) *inbox {
	in := &inbox{batches: make(chan *pb.FeedbackRequest, readAheadBatches), room: semaphore.NewWeighted(readAheadBytes)}
	go func() {
		defer close(in.batches)
		for {
			var batch *pb.FeedbackRequest
			if batch, in.err = stream.Recv(); in.err != nil {
				return
			}
			if in.err = in.room.Acquire(stream.Context(), weight(batch)); in.err != nil {
				return
			}
			in.batches <- batch
		}
	}()
	return in
}

// weight is the room that a batch takes. The least is such that a batch with room also has a
// place in the channel, so the reader cannot block there after the handler has gone.
func weight(batch *pb.FeedbackRequest) int64 {
	return int64(min(max(proto.Size(batch), readAheadBytes/readAheadBatches), readAheadBytes))
}

// take waits for a batch, and returns it with as many waiting ones as fit in one commit.
// A batch over the limit comes alone, so that its error follows the replies to earlier ones.
func (in *inbox) take(stopping <-chan struct{}) ([]*pb.FeedbackRequest, error) {
	select {
	case <-stopping:
		return nil, errStopping
	default:
	}
	if in.next == nil {
		select {
		case <-stopping:
			return nil, errStopping
		case in.next = <-in.batches:
		}
		if in.next == nil {
			return nil, in.err
		}
	}
	var group []*pb.FeedbackRequest
	var events int
	var size int64
	for in.next != nil && (group == nil || events+len(in.next.GetEvents()) <= maxBatchEvents) {
		group, events, size = append(group, in.next), events+len(in.next.GetEvents()), size+weight(in.next)
		select {
		case in.next = <-in.batches:
		default:
			in.next = nil
		}
	}
	in.room.Release(size)
	return group, nil
}
