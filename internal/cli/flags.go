package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/routerd/routerd/internal/parse"
)

// forgiveFlags lets the numeric flags of every command take what the configuration takes: 7d, 128k, $3 and 90%.
func forgiveFlags(root *cobra.Command) {
	for _, cmd := range root.Commands() {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			switch kind := flag.Value.Type(); {
			case kind == "duration":
				forgive(flag, parse.Duration)
			case kind == "float64" && strings.Contains(flag.Name, "usd"):
				forgive(flag, parse.USD)
			case kind == "float64":
				forgive(flag, parse.Share)
			case kind == "int", kind == "int32", kind == "int64":
				forgive(flag, parse.Count)
			}
		})
	}
}

func forgive[T any](flag *pflag.Flag, read func(string) (T, error)) {
	flag.Value = typedValue[T]{flag.Value, read}
	if flag.DefValue == "0s" {
		flag.DefValue = "0" // so that the help leaves it out
	}
}

// typedValue hands a flag its argument in Go's own spelling.
type typedValue[T any] struct {
	pflag.Value
	read func(string) (T, error)
}

func (v typedValue[T]) Set(text string) error {
	value, err := v.read(text)
	if err != nil {
		return err
	}
	return v.Value.Set(fmt.Sprint(value))
}
