package parse

import (
	"strings"
	"unicode"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// Word returns a keyword in snake case, without a full stop after it:
// "Rate-Limited", "rate limited" and "RATE_LIMITED." all give rate_limited.
func Word(text string) string {
	return strings.Join(strings.FieldsFunc(strings.TrimSuffix(clean(text), "."), func(r rune) bool {
		return r == '-' || r == '_' || unicode.IsSpace(r)
	}), "_")
}

// Bool reads true, yes, on or 1, and their opposites, in any case.
func Bool(text string) (bool, error) {
	switch strings.TrimSuffix(clean(text), ".") {
	case "true", "t", "yes", "y", "on", "1":
		return true, nil
	case "false", "f", "no", "n", "off", "0":
		return false, nil
	}
	return false, refuse("true or false", text)
}

// Enum reads a value of a protobuf enum, with or without its prefix: OUTCOME_RATE_LIMITED or
// rate-limited. No text is the zero value. The error lists the others.
func Enum(enum protoreflect.EnumDescriptor, text string) (protoreflect.EnumNumber, error) {
	values := enum.Values()
	// Every enum starts with PREFIX_UNSPECIFIED.
	prefix := strings.TrimSuffix(Word(string(values.Get(0).Name())), "unspecified")
	word := squeeze(strings.TrimPrefix(Word(text), prefix))
	if strings.TrimSpace(text) == "" {
		return 0, nil
	}
	var names []string
	for i := range values.Len() {
		name := strings.TrimPrefix(Word(string(values.Get(i).Name())), prefix)
		if squeeze(name) == word {
			return values.Get(i).Number(), nil
		}
		names = append(names, name)
	}
	last := len(names) - 1
	return 0, refuse("one of "+strings.Join(names[1:last], ", ")+" and "+names[last], text)
}

// squeeze makes timeout, time_out and TimeOut alike, and cancelled and canceled too.
var squeeze = strings.NewReplacer("_", "", "ll", "l").Replace
