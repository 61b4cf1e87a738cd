package cli

import (
	"strings"
	"testing"
)

func TestFlagsTakeValuesAsTyped(t *testing.T) {
	for _, c := range []struct{ command, flag, typed, want string }{
		{"feedback", "retry-after", "1d", "24h0m0s"},
		{"route", "max-output-tokens", "32k", "32000"},
		{"route", "max-cost-usd", "$0.50", "0.5"},
		{"replay", "feedback", "10%", "0.1"},
	} {
		cmd, _, _ := rootCommand().Find([]string{c.command})
		if err := cmd.Flags().Set(c.flag, c.typed); err != nil || cmd.Flag(c.flag).Value.String() != c.want {
			t.Errorf("--%s %s: got %s, %v", c.flag, c.typed, cmd.Flag(c.flag).Value, err)
		}
		if help := cmd.Flags().FlagUsages(); strings.Contains(help, "(default 0)") || strings.Contains(help, "(default 0s)") {
			t.Errorf("the help shows a zero default:\n%s", help)
		}
	}
}
