package cli

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/version"
)

func versionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "version",
		Short: "Print this binary's version",
		Args:  arguments(0, 0),
	}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		platform := runtime.GOOS + "/" + runtime.GOARCH
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), map[string]string{
				"version": version.String(), "go": runtime.Version(), "platform": platform,
			})
		}
		_, err := fmt.Fprintf(cmd.OutOrStdout(), "routerd %s (%s, %s)\n", version.String(), runtime.Version(), platform)
		return err
	}
	return cmd
}
