package parse

import "fmt"

// Flag is a command-line flag that one of this package's readers reads.
type Flag[T comparable] struct {
	value *T
	read  func(string) (T, error)
}

// NewFlag returns a flag that sets *value, whose present content is the default.
func NewFlag[T comparable](value *T, read func(string) (T, error)) Flag[T] {
	return Flag[T]{value, read}
}

// Set reads the flag's argument.
func (f Flag[T]) Set(text string) (err error) {
	*f.value, err = f.read(text)
	return err
}

// String returns the value, and "0" for a zero one, which help texts leave out.
func (f Flag[T]) String() string {
	var zero T
	if *f.value == zero {
		return "0"
	}
	return fmt.Sprint(*f.value)
}

// Type names the argument in a help text.
func (f Flag[T]) Type() string {
	if _, hasUnit := any(*f.value).(fmt.Stringer); hasUnit {
		return "duration"
	}
	return "number"
}
