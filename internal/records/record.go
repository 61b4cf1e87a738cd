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

	"golang.org/x/text/unicode/norm"

	"github.com/routerd/routerd/internal/parse"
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

// Name returns the first of the names that the record has, or else the usual one.
func (r *Record) Name(names Names) string {
	return names[max(slices.IndexFunc(names, r.Has), 0)]
}

// IsArray reports whether the field is a JSON array.
func (r *Record) IsArray(name string) bool {
	_, is := r.get(name).([]any)
	return is
}

// JSON returns a nested object as text, or nil if the field is absent.
func (r *Record) JSON(name string) []byte {
	object := as[map[string]any](r, name, r.get(name), "object")
	if object == nil {
		return nil
	}
	text, _ := json.Marshal(object) // it was decoded from JSON
	return text
}

// Number returns a finite number, or 0 if the field is absent.
func (r *Record) Number(name string) float64 {
	n, _ := typed(r, name, r.get(name), parse.Number)
	return n
}

// Share returns a number, a percentage as its fraction, or true and false as 1 and 0.
func (r *Record) Share(name string) (share float64, given bool) {
	return typed(r, name, r.get(name), func(text string) (float64, error) {
		if r.file != nil && r.file.decimalComma && !strings.Contains(text, ".") {
			text = strings.Replace(text, ",", ".", 1)
		}
		n, err := parse.Share(text)
		if err == nil {
			return n, nil
		}
		if yes, notBool := parse.Bool(text); notBool == nil {
			return map[bool]float64{true: 1}[yes], nil
		}
		return 0, err
	})
}

// Where the decimal mark is a comma, 1.200 is twelve hundred.
var pointThousands = regexp.MustCompile(`^[1-9]\d{0,2}(\.\d{3})+$`)

// Count returns a whole number from 0 to most.
func (r *Record) Count(name string, most int32) (count int32, given bool) {
	n, given := typed(r, name, r.get(name), func(text string) (int64, error) {
		if r.file != nil && r.file.decimalComma && pointThousands.MatchString(text) {
			text = strings.ReplaceAll(text, ".", "")
		}
		return parse.Count(text)
	})
	if n < 0 || n > int64(most) {
		r.Failf("%s: must be a whole number from 0 to %d, got %d", name, most, n)
		return 0, given
	}
	return int32(n), given
}

// noValue is how people and their tools say that they have no number.
var noValue = []string{"", "-", "n/a", "na", "#n/a", "null", "none"}

func typed[T any](r *Record, name string, value any, read func(string) (T, error)) (result T, given bool) {
	text := r.text(name, value)
	if slices.Contains(noValue, strings.ToLower(strings.TrimSpace(text))) {
		return result, false
	}
	if _, isJSON := value.(json.Number); isJSON && strings.Contains(text, ".") && !strings.ContainsAny(text, "eE") {
		text += "e0" // in JSON, 1.000 cannot be a thousand
	}
	result, err := read(text)
	if err != nil {
		r.Failf("%s: %v", name, err)
	}
	return result, true
}

// Numbers returns a JSON array of numbers.
func (r *Record) Numbers(name string) []float64 {
	var numbers []float64
	for _, item := range as[[]any](r, name, r.get(name), "array") {
		n, err := strconv.ParseFloat(r.text(name, item), 64)
		if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
			r.Failf("%s must hold only numbers", name)
		}
		numbers = append(numbers, n)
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

// as returns an array or an object, which a CSV cell holds as text.
func as[T any](r *Record, name string, value any, kind string) T {
	result, ok := value.(T)
	if text, isText := value.(string); isText {
		rest, err := decodeJSON(text, &result)
		ok = rest == "" && err == nil
	}
	if !ok && value != nil {
		r.Failf("%s must be a JSON %s", name, kind)
	}
	return result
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
	}, norm.NFKC.String(name))
}
