package server

import (
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/routerd/routerd/proto/routerd/v1"
)

func FuzzRequest(f *testing.F) {
	f.Add([]byte(`{"observations": [{"messages": [{"role": "user", "content": "a\"{"}], "reward": 1}]}`))
	f.Add([]byte(`period=day&since=2026-01-01T00:00:00Z&pool=`))
	f.Add([]byte("\x0a\x04\x1a\x00\x1a\x00"))
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, err := range []error{decodeBody(input, &pb.ObserveRequest{}), decodeQuery(string(input), "", &pb.GetLedgerRequest{})} {
			if err != nil && (status.Code(err) != codes.InvalidArgument || len(err.Error()) > 2000) {
				t.Errorf("not a short complaint about the request: %v", err)
			}
		}
		var req pb.ObserveRequest
		counted := countWire(input, req.ProtoReflect().Descriptor(), 0)
		if proto.Unmarshal(input, &req) == nil {
			decoded := len(req.GetObservations())
			for _, o := range req.GetObservations() {
				decoded += len(o.GetMessages())
			}
			if counted < min(decoded, maxValues) {
				t.Errorf("counted %d values, but %d messages were decoded", counted, decoded)
			}
		}
	})
}
