package server

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/routerd/routerd/internal/parse"
)

var (
	fromJSON = protojson.UnmarshalOptions{RecursionLimit: maxNesting}

	errTooLarge = withHTTPStatus{
		status.Errorf(codes.ResourceExhausted, "the body is larger than %d MiB", maxMessageBytes>>20),
		http.StatusRequestEntityTooLarge,
	}
	errTooSlow = withHTTPStatus{
		status.Errorf(codes.DeadlineExceeded, "the body did not arrive within %s", bodyTimeout),
		http.StatusRequestTimeout,
	}
)

// readRequest pays no heed to Content-Type: curl calls every body a form.
func readRequest(w http.ResponseWriter, r *http.Request, req proto.Message) error {
	if r.Method != http.MethodPost {
		return decodeQuery(r.URL.RawQuery, r.PathValue("decision_id"), req)
	}
	if r.URL.RawQuery != "" {
		return invalid("a POST takes its fields in the body, not in the URL")
	}
	if r.ContentLength > maxMessageBytes {
		return errTooLarge
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxMessageBytes))
	switch _, tooLarge := errors.AsType[*http.MaxBytesError](err); {
	case tooLarge:
		return errTooLarge
	case errors.Is(err, os.ErrDeadlineExceeded):
		return errTooSlow
	case err != nil:
		return invalid("reading the body: %v", err)
	}
	return decodeBody(body, req)
}

func decodeBody(body []byte, req proto.Message) error {
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	if !bytes.HasPrefix(bytes.TrimSpace(body), []byte("{")) {
		return invalid("the body must be a JSON object, in UTF-8")
	}
	if len(body) > maxValues && countJSON(body) > maxValues {
		return invalid("%v", errTooManyValues)
	}
	if fromJSON.Unmarshal(body, req) == nil {
		return nil
	}
	body, err := respell(body, req.ProtoReflect().Descriptor())
	if err != nil {
		return err
	}
	if err = fromJSON.Unmarshal(body, req); err == nil {
		return nil
	}
	// For a wrong shape protojson gives only a position, so find the field that fails alone.
	var fields map[string]json.RawMessage
	if json.Unmarshal(body, &fields) == nil {
		for name, value := range fields {
			if err := decodeField(name, value, req); err != nil {
				return err
			}
		}
	}
	return invalid("the body is not valid JSON for this request: %s", reword(err))
}

// decodeQuery reads each parameter as the JSON string, or boolean, of the field with its name.
func decodeQuery(rawQuery, decisionID string, req proto.Message) error {
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return invalid("the query is malformed: %v", err)
	}
	if decisionID != "" {
		query.Add("decision_id", decisionID)
	}
	for name, values := range query {
		if len(values) > 1 {
			return invalid("%.100s: is given more than once", name)
		}
		var value any = values[0]
		switch field := fieldNamed(req.ProtoReflect().Descriptor(), name); {
		case field == nil:
		case values[0] == "" && field.Kind() != protoreflect.BoolKind:
			continue
		case field.Kind() == protoreflect.BoolKind:
			if value, err = parse.Bool(values[0]); err != nil {
				return invalid("%s: must be true or false", name)
			}
		case field.Kind() == protoreflect.EnumKind: // day stands for PERIOD_DAY
			if value, err = parse.Enum(field.Enum(), values[0]); err != nil {
				return invalid("%s: %v", name, err)
			}
		}
		text, _ := json.Marshal(value)
		if err := decodeField(name, text, req); err != nil {
			return err
		}
	}
	return nil
}

// decodeField merges one field's JSON value into req.
func decodeField(name string, value []byte, req proto.Message) error {
	field := fieldNamed(req.ProtoReflect().Descriptor(), name)
	if field == nil {
		return invalid("unknown field %.100q", name)
	}
	part := req.ProtoReflect().New().Interface()
	if err := fromJSON.Unmarshal([]byte(`{"`+name+`":`+string(value)+`}`), part); err != nil {
		return invalid("%s: %s", field.Name(), position.ReplaceAllString(reword(err), ""))
	}
	proto.Merge(req, part)
	return nil
}

func fieldNamed(message protoreflect.MessageDescriptor, name string) protoreflect.FieldDescriptor {
	fields := message.Fields()
	if field := fields.ByTextName(name); field != nil {
		return field
	}
	return fields.ByJSONName(name)
}

var (
	position   = regexp.MustCompile(`^(syntax error )?\(line \d+:\d+\): `)
	camelField = regexp.MustCompile(` field [a-zA-Z]+:`)
	capital    = regexp.MustCompile(`[A-Z]`)
)

// reword shortens protojson's message, and spells the field in it as the replies do.
func reword(err error) string {
	text := err.Error()
	text = strings.TrimSpace(strings.TrimPrefix(text[:min(len(text), 300)], "proto:"))
	return camelField.ReplaceAllStringFunc(text, func(field string) string {
		return strings.ToLower(capital.ReplaceAllString(field, "_$0"))
	})
}

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}
