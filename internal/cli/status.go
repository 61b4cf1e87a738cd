package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show each pool's traffic, quality, spend and health",
		Args:  arguments(0, 0),
	}
	pool := cmd.Flags().String("pool", "", "only this pool")
	asJSON, conn := jsonFlag(cmd), connectionFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return conn.call(func(client routerdv1.RouterServiceClient) error {
			reply, err := client.GetStatus(cmd.Context(), &routerdv1.GetStatusRequest{Pool: *pool})
			if err != nil {
				return err
			}
			if *asJSON {
				return printJSON(cmd.OutOrStdout(), reply)
			}
			return printStatus(cmd.OutOrStdout(), reply, time.Now())
		})
	}
	return cmd
}

func printStatus(w io.Writer, status *routerdv1.GetStatusResponse, now time.Time) error {
	t := newTable(w)
	t.row("Version", status.Version)
	addStorage(t, status.Storage)
	addConfig(t, status.Config)
	addCluster(t, status.Cluster)
	for _, pool := range status.Pools {
		t.row()
		addPool(t, pool, now)
	}
	return t.flush()
}

func addStorage(t table, storage *routerdv1.StorageStatus) {
	if storage.GetError() == "" {
		t.row("Storage", "ok")
	} else {
		t.row("Storage", "FAILING: "+storage.Error)
		t.row("", fmt.Sprintf("Routing goes on. Feedback is refused until writes succeed; %d decisions wait for the disk.", storage.PendingDecisions))
	}
	if storage.GetDroppedDecisions() > 0 {
		t.row("", fmt.Sprintf("%d decisions were dropped before they could be written.", storage.DroppedDecisions))
	}
}

func addConfig(t table, config *routerdv1.ConfigStatus) {
	if config.GetLoadTime() != nil {
		t.row("Config", "loaded "+timeWords(config.LoadTime))
	}
	if config.GetError() != "" {
		t.row("", "RELOAD REFUSED, so that one stays in force: "+config.Error)
	}
}

func addCluster(t table, cluster *routerdv1.ClusterStatus) {
	if cluster == nil {
		return
	}
	link := "connected"
	if !cluster.Connected {
		link = "DISCONNECTED"
	}
	t.row("Cluster", fmt.Sprintf("replica %s, %s, at position %d, behind by %d entries and %.1f s",
		cluster.Replica, link, cluster.Position, cluster.LagEntries, cluster.LagSeconds))
	if cluster.Error != "" {
		t.row("", "ERROR: "+cluster.Error)
	}
	if cluster.WaitingFeedback > 0 {
		t.row("", fmt.Sprintf("%d feedback events wait for their decisions.", cluster.WaitingFeedback))
	}
	for _, disagreement := range cluster.Disagreements {
		t.row("", "DISAGREEMENT: "+disagreement)
	}
}
