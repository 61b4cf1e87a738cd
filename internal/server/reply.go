package server

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/telemetry"
	"github.com/routerd/routerd/internal/wire"
)

var httpStatuses = map[codes.Code]int{
	codes.InvalidArgument:    http.StatusBadRequest,
	codes.Unauthenticated:    http.StatusUnauthorized,
	codes.PermissionDenied:   http.StatusForbidden,
	codes.NotFound:           http.StatusNotFound,
	codes.AlreadyExists:      http.StatusConflict,
	codes.FailedPrecondition: http.StatusUnprocessableEntity,
	codes.ResourceExhausted:  http.StatusTooManyRequests,
	codes.Unavailable:        http.StatusServiceUnavailable,
}

// withHTTPStatus is a gRPC status for which HTTP has a more exact code than httpStatuses gives.
type withHTTPStatus struct {
	error
	status int
}

func writeMessage(w http.ResponseWriter, message proto.Message) error {
	text, err := wire.JSON(message)
	if err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, json.RawMessage(text)) // this evens out protojson's random spacing
	return nil
}

func writeError(w http.ResponseWriter, err error) {
	code := cmp.Or(httpStatuses[status.Code(err)], http.StatusInternalServerError)
	if exact, ok := errors.AsType[withHTTPStatus](err); ok {
		err, code = exact.error, exact.status
	}
	switch code {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	writeJSON(w, code, map[string]string{"code": telemetry.CodeName(err), "message": status.Convert(err).Message()})
}

func writeJSON(w http.ResponseWriter, code int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // it fails only if the client has gone
}
