package cli

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/config"
	"github.com/routerd/routerd/pkg/router"
)

// tryTrials calls each pool's providers and grader, and tells how each call went as it ends.
func tryTrials(cmd *cobra.Command, c config.Config) error {
	calls, failed := 0, 0
	for _, name := range slices.Sorted(maps.Keys(c.Pools)) {
		err := router.TryTrials(cmd.Context(), name, c.Pools[name], func(callee string, err error) {
			result := "ok"
			if calls++; err != nil {
				result, failed = "FAILED: "+err.Error(), failed+1
			}
			cmd.PrintErrln(printable(fmt.Sprintf("pool %s, %s: %s", name, callee, result)))
		})
		if err != nil {
			return err
		}
	}
	switch {
	case cmd.Context().Err() != nil:
		return errInterrupted
	case calls == 0:
		return errors.New("--try calls the gateway at trials.url, and no pool has trials")
	case failed > 0:
		return fmt.Errorf("%d of %d calls failed", failed, calls)
	}
	return nil
}
