package cli

import (
	"sync"

	"github.com/spf13/cobra"
)

// runCounter returns a function to call as each run ends. It reports every quarter of the way.
func runCounter(cmd *cobra.Command, what string, total int) func() {
	var mu sync.Mutex
	done := 0
	return func() {
		mu.Lock()
		defer mu.Unlock()
		if done++; 4*done/total > 4*(done-1)/total {
			cmd.PrintErrf("%s: %d of %d runs\n", what, done, total)
		}
	}
}

func printNotes(cmd *cobra.Command, notes []string) {
	for _, note := range notes {
		cmd.PrintErrln(printable(note))
	}
}
