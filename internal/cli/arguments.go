package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"
)

// arguments accepts from least to most arguments, and otherwise shows how the command is used.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("usage: %s\nSee '%s --help'", cmd.UseLine(), cmd.CommandPath())
		}
		return nil
	}
}

// chosenFrom returns the choices that a flag names, in their own order.
func chosenFrom[T ~string](flag string, names []string, choices ...T) ([]T, error) {
	if len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(choices, T(name)) }) {
		return nil, fmt.Errorf("%s: must be among %q, got %q", flag, choices, names)
	}
	return slices.DeleteFunc(choices, func(choice T) bool { return !slices.Contains(names, string(choice)) }), nil
}

func flagWithin[T int | int64](flag string, value, low, high T) error {
	if value < low || value > high {
		return fmt.Errorf("%s: must be from %d to %d, got %d", flag, low, high, value)
	}
	return nil
}
