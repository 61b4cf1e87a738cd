// Package wire holds the conventions of the API that the daemon, its commands and the Go client share.
package wire

import (
	"context"
	"errors"
	"fmt"
	"io"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// JSON writes a message as the API does: in snake_case, with its zero values.
// The spacing varies between builds; encoding/json evens it out.
func JSON(message proto.Message) ([]byte, error) {
	return protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(message)
}

// Bearer is a token to send with every call, unless it is empty.
type Bearer string

// GetRequestMetadata returns the Authorization header.
func (b Bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	if b == "" {
		return nil, nil
	}
	return map[string]string{"authorization": "Bearer " + string(b)}, nil
}

// RequireTransportSecurity is false because a sidecar is mostly reached on loopback or a Unix socket.
func (Bearer) RequireTransportSecurity() bool { return false }

// SendFeedback returns an acknowledgement for each event. The batch has a stream of its own,
// so that it can have a deadline and no idle stream is left to go stale.
func SendFeedback(ctx context.Context, client routerdv1.RouterServiceClient, events []*routerdv1.FeedbackEvent) ([]*routerdv1.Ack, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := client.Feedback(ctx)
	if err != nil {
		return nil, err
	}
	// After io.EOF it is Recv that has the cause.
	if err := stream.Send(&routerdv1.FeedbackRequest{Events: events}); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if err := stream.CloseSend(); err != nil {
		return nil, err
	}
	reply, err := stream.Recv()
	if err != nil {
		return nil, err
	}
	_, _ = stream.Recv() // lets the stream end, or the daemon would see it cancelled
	if len(reply.Acks) != len(events) {
		return nil, fmt.Errorf("the daemon answered %d events with %d acknowledgements", len(events), len(reply.Acks))
	}
	return reply.Acks, nil
}
