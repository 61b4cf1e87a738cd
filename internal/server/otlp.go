package server

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"mime"
	"net/http"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

const protobufType = "application/x-protobuf"

// export serves an OTLP handler over HTTP. The reply is in the request's encoding: protobuf or JSON.
func export[Req, Resp proto.Message](call func(context.Context, Req) (Resp, error)) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		var req Req
		req = req.ProtoReflect().New().Interface().(Req)
		body, err := readExport(w, r)
		if err != nil {
			return err
		}
		contentType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
		if err := decodeExport(body, contentType, req); err != nil {
			return err
		}
		resp, err := call(r.Context(), req)
		if err != nil {
			return err
		}
		marshal := proto.Marshal
		if contentType != protobufType {
			marshal, contentType = protojson.Marshal, "application/json"
		}
		if body, err = marshal(resp); err != nil {
			return err
		}
		w.Header().Set("Content-Type", contentType)
		_, _ = w.Write(body) // it fails only if the client has gone
		return nil
	}
}

func readExport(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	plain := http.MaxBytesReader(w, r.Body, maxMessageBytes)
	switch encoding := strings.ToLower(r.Header.Get("Content-Encoding")); encoding {
	case "", "identity":
	case "gzip":
		unzipped, err := gzip.NewReader(plain)
		if err != nil {
			return nil, invalid("reading the body: %v", err)
		}
		plain = http.MaxBytesReader(w, unzipped, maxMessageBytes)
	default:
		return nil, withHTTPStatus{status.Errorf(codes.InvalidArgument, "Content-Encoding: must be gzip or none, got %.40q", encoding), http.StatusUnsupportedMediaType}
	}
	body, err := io.ReadAll(plain)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, errTooLarge
	} else if err != nil {
		return nil, invalid("reading the body: %v", err)
	}
	return body, nil
}

// decodeExport never quotes the body, since spans and logs may hold prompts.
func decodeExport(body []byte, contentType string, req proto.Message) error {
	values, unmarshal := countJSON, protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal
	if contentType == protobufType {
		values, unmarshal = func(wire []byte) int { return countWire(wire, req.ProtoReflect().Descriptor(), 0) }, proto.Unmarshal
	}
	if values(body) > maxValues {
		return invalid("%v", errTooManyValues)
	}
	if unmarshal(body, req) != nil {
		return invalid("the body is not an OTLP export, in JSON or as %s", protobufType)
	}
	return nil
}
