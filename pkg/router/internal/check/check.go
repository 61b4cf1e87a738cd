// Package check tests single values of a configuration or a request. Each error starts with the
// key, so that callers can put the rest of its path in front.
package check

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
)

// MaxNameBytes bounds names, labels and the ids that callers choose.
const MaxNameBytes = 256

// Or returns an optional value, or its default.
func Or[T any](value *T, fallback T) T {
	if value == nil {
		return fallback
	}
	return *value
}

// Within also refuses NaN.
func Within(key string, value, low, high float64) error {
	if !(value >= low && value <= high) {
		return fmt.Errorf("%s: must be from %v to %v, got %v", key, low, high, value)
	}
	return nil
}

// Positive refuses 0 and below.
func Positive[T ~int | ~int64](key string, value T) error {
	if value <= 0 {
		return fmt.Errorf("%s: must be above 0, got %v", key, value)
	}
	return nil
}

// NotNegative also refuses NaN and infinity.
func NotNegative(key string, value float64) error {
	if !(value >= 0) || math.IsInf(value, 1) {
		return fmt.Errorf("%s: must be a finite number from 0 up, got %v", key, value)
	}
	return nil
}

// AtMost bounds a count.
func AtMost(key string, count, limit int) error {
	if count > limit {
		return fmt.Errorf("%s: at most %d, got %d", key, limit, count)
	}
	return nil
}

// OneOf lists the choices in its error.
func OneOf[T ~string](key string, value T, choices ...T) error {
	if !slices.Contains(choices, value) {
		return fmt.Errorf("%s: must be one of %q, got %q", key, choices, value)
	}
	return nil
}

// Name keeps names fit for a header, a metric label and a key in the state file.
func Name(key, name string) error {
	if name == "" || len(name) > MaxNameBytes || name != strings.TrimSpace(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return fmt.Errorf("%s: a name has 1 to %d bytes, no control characters and no space at either end; got %.64q", key, MaxNameBytes, name)
	}
	return nil
}
