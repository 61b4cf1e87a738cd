package records

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// maxSeenFields bounds what a File remembers for Ignored.
const maxSeenFields = 64

// Record is a JSON object or a CSV row. Names match whatever their case and punctuation, so
// decision_id, decisionId and "Decision ID" are one field. A null or an empty cell is absent.
//
// The first fault that any method meets is kept: read every field, then check Err.
type Record struct {
	// Line is where the record starts, from 1.
	Line int

	fields map[string]any
	path   string // of a nested object, with a final dot
	file   *File  // nil in a nested object
	err    *error // shared with nested objects
}

func (f *File) newRecord(line int) *Record {
	return &Record{Line: line, fields: map[string]any{}, file: f, err: new(error)}
}

// Err returns the record's first fault, which names its line.
func (r *Record) Err() error { return *r.err }

// Failf records a fault, unless there is one already.
func (r *Record) Failf(format string, args ...any) {
	if *r.err == nil {
		*r.err = fmt.Errorf("line %d: %s%s", r.Line, r.path, fmt.Sprintf(format, args...))
	}
}

// Has reports whether the field is present.
func (r *Record) Has(name string) bool { return r.get(name) != nil }

// Text returns a field as text, or "" if it is absent.
func (r *Record) Text(name string) string { return r.text(name, r.get(name)) }

// Number returns a finite number, or 0 if the field is absent.
func (r *Record) Number(name string) float64 { return r.number(name, r.get(name)) }

// pointedThousands is 1.000, which is one in London and a thousand in Berlin.
var pointedThousands = regexp.MustCompile(`^[1-9]\d{0,2}\.\d{3}$`)

// Count returns a whole number from 0 to most, or 0 if the field is absent.
func (r *Record) Count(name string, most int32) int32 {
	n := r.Number(name)
	text, _ := r.get(name).(string)
	if n < 0 || n > float64(most) || n != math.Trunc(n) || pointedThousands.MatchString(text) {
		r.Failf("%s: %.40q must be a whole number from 0 to %d, without separators", name, r.Text(name), most)
		return 0
	}
	return int32(n)
}

// Numbers returns a JSON array of numbers.
func (r *Record) Numbers(name string) []float64 {
	var numbers []float64
	for _, item := range as[[]any](r, name, r.get(name), "array") {
		numbers = append(numbers, r.number(name, item))
	}
	return numbers
}

// Object returns a nested JSON object, which is empty if the field is absent.
func (r *Record) Object(name string) *Record { return r.nested(name, r.get(name)) }

// Objects returns a JSON array of objects.
func (r *Record) Objects(name string) []*Record {
	var objects []*Record
	for i, item := range as[[]any](r, name, r.get(name), "array") {
		objects = append(objects, r.nested(fmt.Sprintf("%s[%d]", name, i), item))
	}
	return objects
}

// TextMap returns a JSON object of texts, with its keys as written.
func (r *Record) TextMap(name string) map[string]string { return mapOf(r, name, r.text) }

// ObjectMap returns a JSON object of objects, with its keys as written.
func (r *Record) ObjectMap(name string) map[string]*Record { return mapOf(r, name, r.nested) }

func mapOf[T any](r *Record, name string, convert func(name string, value any) T) map[string]T {
	object := as[map[string]any](r, name, r.get(name), "object")
	if len(object) == 0 {
		return nil
	}
	converted := make(map[string]T, len(object))
	for _, key := range slices.Sorted(maps.Keys(object)) {
		if object[key] != nil {
			converted[key] = convert(name+"."+key, object[key])
		}
	}
	return converted
}

func as[T any](r *Record, name string, value any, kind string) T {
	typed, ok := value.(T)
	if !ok && value != nil {
		r.Failf("%s must be a JSON %s", name, kind)
	}
	return typed
}

func (r *Record) nested(name string, value any) *Record {
	nested := &Record{Line: r.Line, fields: map[string]any{}, path: r.path + name + ".", err: r.err}
	for key, field := range as[map[string]any](r, name, value, "object") {
		nested.set(key, field)
	}
	return nested
}

func (r *Record) text(name string, value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case string, json.Number, bool:
		return fmt.Sprint(value)
	}
	r.Failf("%s must be text", name)
	return ""
}

func (r *Record) number(name string, value any) float64 {
	if value == nil {
		return 0
	}
	text := strings.TrimSpace(fmt.Sprint(value))
	n, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		r.Failf("%s: %.40q is not a number; write it like 1234.5", name, text)
		return 0
	}
	return n
}

func (r *Record) get(name string) any {
	folded := fold(name)
	if r.file != nil {
		r.file.read[folded] = true
	}
	return r.fields[folded]
}

func (r *Record) set(name string, value any) {
	folded := fold(name)
	if folded == "" || value == nil {
		return
	}
	if _, taken := r.fields[folded]; taken {
		r.Failf("%.40s is given twice", name)
	}
	r.fields[folded] = value
	if r.file != nil && len(r.file.seen) < maxSeenFields {
		r.file.seen[folded] = strings.TrimSpace(name)
	}
}

func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}
