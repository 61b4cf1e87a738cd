package server

import (
	"fmt"
	"time"

	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// The limits of the transports. The router has its own for each field. docs/api.md states both.
const (
	maxMessageBytes = 64 << 20 // a million tokens are about 4 MiB, and ext_proc carries images too
	maxHeaderBytes  = 64 << 10
	maxNesting      = 32
	maxStreams      = 4096 // on one connection; ext_proc holds one for each request in flight

	// An empty object takes two bytes to send and over a hundred to hold, so size alone would
	// let one request take gigabytes before its fields are checked.
	maxValues = 2_000_000

	headerTimeout = 5 * time.Second  // also for handshakes
	bodyTimeout   = 30 * time.Second // to send a request over HTTP, or to take a chunk of a backup
	replyTimeout  = time.Minute
	idleTimeout   = 2 * time.Minute
)

var errTooManyValues = fmt.Errorf("the request has more than %d objects and strings", maxValues)

// countJSON returns about how many objects and strings, keys included, text holds.
func countJSON(text []byte) (n int) {
	inString := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"' && inString:
			inString = false
		case c == '"':
			inString = true
			n++
		case c == '{' && !inString:
			n++
		}
	}
	return n
}

// boundedCodec applies maxValues to gRPC.
type boundedCodec struct{ encoding.CodecV2 }

func (c boundedCodec) Unmarshal(data mem.BufferSlice, v any) error {
	message, ok := v.(proto.Message)
	if !ok || data.Len() <= 2*maxValues {
		return c.CodecV2.Unmarshal(data, v)
	}
	wire := data.MaterializeToBuffer(mem.DefaultBufferPool())
	defer wire.Free()
	if countWire(wire.ReadOnlyData(), message.ProtoReflect().Descriptor(), 0) > maxValues {
		return errTooManyValues
	}
	return proto.Unmarshal(wire.ReadOnlyData(), message)
}

// countWire counts messages and strings until it passes maxValues. It leaves malformed input
// for the decoder to report.
func countWire(wire []byte, message protoreflect.MessageDescriptor, depth int) (n int) {
	for len(wire) > 0 && n <= maxValues {
		number, kind, size := protowire.ConsumeField(wire)
		if size < 0 {
			break
		}
		if kind == protowire.BytesType {
			n++
			if field := message.Fields().ByNumber(number); field != nil && field.Message() != nil && depth < maxNesting {
				_, _, tagSize := protowire.ConsumeTag(wire)
				nested, _ := protowire.ConsumeBytes(wire[tagSize:])
				n += countWire(nested, field.Message(), depth+1)
			}
		}
		wire = wire[size:]
	}
	return n
}
