package usage

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// object is a JSON object whose keys match in snake case and in camel case. A null is an absent key.
// Where a method takes several keys, they are spellings of one thing, and the first present counts.
type object struct {
	fields map[string]gjson.Result
	// err gets the first count that cannot be read.
	err *error
}

func newObject(value gjson.Result, err *error) object {
	o := object{err: err}
	if value.IsObject() {
		o.fields = map[string]gjson.Result{}
		value.ForEach(func(key, field gjson.Result) bool {
			if field.Type != gjson.Null {
				o.fields[fold(key.Str)] = field
			}
			return true
		})
	}
	return o
}

func fold(key string) string { return strings.ToLower(strings.ReplaceAll(key, "_", "")) }

func (o object) get(keys ...string) (string, gjson.Result) {
	if len(o.fields) > 0 {
		for _, key := range keys {
			if value, ok := o.fields[fold(key)]; ok {
				return key, value
			}
		}
	}
	return "", gjson.Result{}
}

func (o object) has(keys ...string) bool {
	key, _ := o.get(keys...)
	return key != ""
}

func (o object) child(keys ...string) object {
	_, value := o.get(keys...)
	return newObject(value, o.err)
}

func (o object) list(keys ...string) (items []object) {
	if _, value := o.get(keys...); value.IsArray() {
		for _, item := range value.Array() {
			items = append(items, newObject(item, o.err))
		}
	}
	return items
}

// name returns a short word in lower case. One too long to name a price is left out.
func (o object) name(keys ...string) string {
	_, value := o.get(keys...)
	if name := strings.ToLower(value.Str); len(name) <= maxNameBytes {
		return name
	}
	return ""
}

// count returns a number of tokens, which some providers write as 12.0 or "12". An absent one is 0.
func (o object) count(keys ...string) int32 {
	key, value := o.get(keys...)
	if key == "" {
		return 0
	}
	n, err := strconv.ParseFloat(strings.Trim(value.Raw, `"`), 64)
	if err == nil && n >= 0 && n <= math.MaxInt32 {
		return int32(math.Round(n))
	}
	if *o.err == nil {
		*o.err = fmt.Errorf("%s: must be a number from 0 to %d, got %.40s", key, math.MaxInt32, value.Raw)
	}
	return 0
}
