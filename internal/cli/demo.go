package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/demo"
)

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch a rollout on simulated providers",
		Long: "Start the real daemon on a temporary state, and take it through a rollout: shadow mode,\n" +
			"proof by trials, traffic that moves under keep_quality, and a host that fails.\n" +
			"The providers are simulated: no model is called, and no key or network is needed.",
		Args: arguments(0, 0),
	}
	var options demo.Options
	flags := cmd.Flags()
	flags.DurationVar(&options.Length, "duration", 50*time.Second, "how long the story takes")
	flags.StringVar(&options.GRPC, "grpc", "", "gRPC `address` (default: a free port on loopback)")
	flags.StringVar(&options.HTTP, "http", "", "HTTP `address`, for the dashboard (default: a free port on loopback)")
	keep := flags.Bool("keep", false, "keep the daemon and its dashboard up afterwards, until interrupted")
	asJSON := jsonFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if options.Length < time.Second || options.Length > time.Hour {
			return errors.New("--duration must be from 1s to 1h")
		}
		options.Log = cmd.ErrOrStderr()
		d, err := demo.Start(options)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, d.Close()) }()
		cmd.PrintErrf("The daemon is real. The providers, their answers and their prices are SIMULATED.\n"+
			"  Dashboard  http://%s/\n  Status     routerd status --addr %s\n", d.HTTPAddr, d.GRPCAddr)

		story := cmd.OutOrStdout()
		if *asJSON {
			story = cmd.ErrOrStderr()
		}
		report, err := playDemo(cmd.Context(), d, story)
		if cmd.Context().Err() != nil {
			return errInterrupted
		}
		if err == nil && *asJSON {
			err = printJSON(cmd.OutOrStdout(), report)
		}
		if err == nil && *keep {
			cmd.PrintErrf("\nThe dashboard stays at http://%s/ until you press Ctrl-C.\n", d.HTTPAddr)
			<-cmd.Context().Done()
		}
		return err
	}
	return cmd
}

type demoReport struct {
	Acts            []demo.Scene `json:"acts"`
	Router          demo.Result  `json:"router"`
	AlwaysStrongest demo.Result  `json:"always_strongest"`
}

func playDemo(ctx context.Context, d *demo.Demo, w io.Writer) (report demoReport, err error) {
	for i, act := range demo.Acts {
		fmt.Fprintf(w, "\n%d/%d  %s\n", i+1, len(demo.Acts), act.Title)
		scene, err := d.Play(ctx, act)
		if err != nil {
			return report, err
		}
		if i == 0 || !scene.SameShares(report.Acts[i-1]) {
			if err := printTraffic(w, scene); err != nil {
				return report, err
			}
		}
		printOutcome(w, scene)
		report.Acts = append(report.Acts, scene)
	}
	if report.Router, report.AlwaysStrongest, err = d.Summary(ctx); err != nil {
		return report, err
	}
	return report, printDemoSummary(w, report.Router, report.AlwaysStrongest)
}

const sceneIndent = "     "

func printTraffic(w io.Writer, scene demo.Scene) error {
	header := []any{sceneIndent + "served by"}
	for _, provider := range demo.Providers {
		header = append(header, provider)
	}
	t := newTable(w, header...)
	for _, traffic := range scene.Traffic {
		cells := []any{sceneIndent + traffic.Kind}
		for _, provider := range demo.Providers {
			share := traffic.Share(provider)
			cells = append(cells, fmt.Sprintf("%3.0f%% %-10s", 100*share, string([]rune("██████████")[:int(10*share+0.5)])))
		}
		t.row(cells...)
	}
	return t.flush()
}

func printOutcome(w io.Writer, scene demo.Scene) {
	const width = 90
	text := scene.Finding
	if scene.FailedCalls > 0 {
		text = fmt.Sprintf("%d calls failed, and a fallback answered each. The cooldown spared the rest.", scene.FailedCalls)
	}
	line := ""
	for word := range strings.FieldsSeq(text) {
		if line != "" && len(line)+len(word) > width {
			fmt.Fprintln(w, sceneIndent+strings.TrimSpace(line))
			line = ""
		}
		line += word + " "
	}
	fmt.Fprintln(w, sceneIndent+strings.TrimSpace(line))
}

func printDemoSummary(w io.Writer, routed, always demo.Result) error {
	fmt.Fprintf(w, "\nOver all %d simulated requests, with shadow mode, the trials and the outage:\n", always.Requests)
	t := newTable(w, "", "MEAN REWARD", "COST")
	t.row("routerd", fmt.Sprintf("%.3f", routed.MeanReward), dollars(routed.CostUSD))
	t.row("always "+demo.Strongest, fmt.Sprintf("%.3f", always.MeanReward), dollars(always.CostUSD))
	t.row()
	t.row(fmt.Sprintf("routerd earned %.0f%% of the reward for %.0f%% of the cost.",
		100*routed.MeanReward/always.MeanReward, 100*routed.CostUSD/always.CostUSD))
	t.row("These providers differ more than real ones do. To measure yours, start with 'routerd init'.")
	return t.flush()
}
