package server

import (
	"encoding/json"
	"strconv"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/routerd/routerd/internal/parse"
)

// respell rewrites what people write and protobuf's JSON refuses: an enum's short name, such as
// "error" for OUTCOME_ERROR, and an object in usage_json, which is a string. All else is left
// byte for byte. An enum's unknown name is an error that lists the known ones.
func respell(body []byte, message protoreflect.MessageDescriptor) ([]byte, error) {
	if !json.Valid(body) {
		return body, nil
	}
	r := respeller{body: body}
	err := r.object(gjson.ParseBytes(body), message, "")
	return append(r.out, body[r.copied:]...), err
}

type respeller struct {
	body, out []byte
	copied    int // how much of body is in out
}

func (r *respeller) object(object gjson.Result, message protoreflect.MessageDescriptor, path string) (err error) {
	if !object.IsObject() || len(path) > maxPathBytes {
		return nil
	}
	object.ForEach(func(key, value gjson.Result) bool {
		switch field := fieldNamed(message, key.Str); {
		case field == nil || field.IsMap():
		case field.IsList() && value.IsArray():
			value.ForEach(func(i, item gjson.Result) bool {
				err = r.value(item, field, path+field.TextName()+"["+i.String()+"]")
				return err == nil
			})
		default:
			err = r.value(value, field, path+field.TextName())
		}
		return err == nil
	})
	return err
}

// maxPathBytes stops the walk in a message that nests itself. No enum lies that deep.
const maxPathBytes = 100

func (r *respeller) value(value gjson.Result, field protoreflect.FieldDescriptor, path string) error {
	switch {
	case field.Message() != nil:
		return r.object(value, field.Message(), path+".")
	case field.Enum() != nil && value.Type == gjson.String:
		number, err := parse.Enum(field.Enum(), value.Str)
		if err != nil {
			return invalid("%s: %v", path, err)
		}
		r.replace(value, strconv.AppendInt(nil, int64(number), 10))
	case field.Name() == "usage_json" && value.IsObject():
		quoted, _ := json.Marshal(value.Raw)
		r.replace(value, quoted)
	}
	return nil
}

func (r *respeller) replace(value gjson.Result, with []byte) {
	r.out = append(append(r.out, r.body[r.copied:value.Index]...), with...)
	r.copied = value.Index + len(value.Raw)
}
