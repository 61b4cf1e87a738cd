package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/parse"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func bidCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bid PROVIDER SHARE",
		Short: "Set the share of its list price that a provider asks",
		Long: "Set the share of its list price that a provider asks, from its floor to 1.\n" +
			"The bid is durable, and in force from the next decision.",
		Example:           "  routerd bid small 0.6",
		Args:              arguments(2, 2),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	pool := cmd.Flags().String("pool", "", `the provider's pool (default "default")`)
	asJSON, conn := jsonFlag(cmd), connectionFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		share, err := parse.Share(args[1])
		if err != nil {
			return fmt.Errorf("bid: %q is not a number; 0.6 asks for 60%% of list price", args[1])
		}
		return conn.call(func(client routerdv1.RouterServiceClient) error {
			reply, err := client.SubmitBid(cmd.Context(), &routerdv1.SubmitBidRequest{Pool: *pool, Provider: args[0], Bid: &share})
			if err != nil {
				return err
			}
			if *asJSON {
				return printJSON(cmd.OutOrStdout(), reply)
			}
			t := newTable(cmd.OutOrStdout(), "POOL", "PROVIDER", "BID IN FORCE")
			t.row(reply.Pool, reply.Provider, reply.Bid)
			return t.flush()
		})
	}
	return cmd
}
