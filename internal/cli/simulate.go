package cli

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/chart"
	"github.com/routerd/routerd/internal/simulate"
	"github.com/routerd/routerd/pkg/mech"
)

func simulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Repeat the paper's experiments: regret and revenue under each policy",
		Long: `Repeat the experiments of the paper behind routerd's auction: four truthful bidders, contexts of
five dimensions, and Gaussian or exponential rewards. Every policy meets the same queries.

For each model of rewards, the folder named by --out gets a plot of cumulative regret, regret per
round and the buyer's revenue, and the same figures as CSV. docs/mechanism.md states the parameters.`,
		Example: "  routerd simulate --rounds 10000",
		Args:    arguments(0, 0),
	}
	rounds := cmd.Flags().Int64("rounds", 100_000, "queries in each run")
	seeds := cmd.Flags().Int("seeds", 40, "runs to average over")
	policyNames := cmd.Flags().StringSlice("policy", []string{"monotone", "linucb", "paper"}, "the policies to run")
	rewardNames := cmd.Flags().StringSlice("rewards", []string{"gaussian", "exponential"}, "the models of rewards; centered is exponential less its mean")
	out := cmd.Flags().String("out", "simulation", "the `folder` for plots and CSV; empty writes none")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		policies, policyErr := chosenFrom("--policy", *policyNames, mech.Monotone, mech.LinUCB, mech.Paper)
		models, modelErr := chosenFrom("--rewards", *rewardNames, simulate.Gaussian, simulate.Exponential, simulate.Centered)
		if err := cmp.Or(policyErr, modelErr, flagWithin("--rounds", *rounds, 1, 100_000_000), flagWithin("--seeds", *seeds, 2, 10_000)); err != nil {
			return err
		}
		if *out != "" {
			if err := os.MkdirAll(*out, 0o755); err != nil {
				return fmt.Errorf("--out: %w", err)
			}
		}
		var all []simulate.Curve
		for _, rewards := range models {
			experiment := simulate.Experiment{Rewards: rewards, Policies: policies, Rounds: *rounds, Seeds: *seeds}
			curves, err := experiment.Run(cmd.Context(), runCounter(cmd, string(rewards), *seeds))
			if err == nil && *out != "" {
				err = saveExperiment(cmd, filepath.Join(*out, string(rewards)), curves)
			}
			if err != nil {
				return err
			}
			all = append(all, curves...)
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), map[string]any{"rounds": *rounds, "seeds": *seeds, "curves": all})
		}
		return printCurves(cmd.OutOrStdout(), all)
	}
	return cmd
}

func saveExperiment(cmd *cobra.Command, stem string, curves []simulate.Curve) error {
	var table bytes.Buffer
	if err := simulate.WriteCSV(&table, curves); err != nil {
		return err
	}
	if err := cmp.Or(os.WriteFile(stem+".csv", table.Bytes(), 0o644), chart.Save(stem+".png", simulate.Figures(curves)...)); err != nil {
		return err
	}
	cmd.PrintErrf("wrote %s.png and %[1]s.csv\n", printable(stem))
	return nil
}

func printCurves(w io.Writer, curves []simulate.Curve) error {
	t := newTable(w, "REWARDS", "POLICY", "ROUNDS", "REGRET", "RESAMPLING", "REVENUE", "CLAIRVOYANT", "REGRET GROWS AS")
	for _, c := range curves {
		points := c.Milestones()
		for i, p := range points {
			growth := ""
			if c.Exponent != nil && i == len(points)-1 {
				growth = fmt.Sprintf("T^%.2f", *c.Exponent)
			}
			t.row(c.Rewards, c.Policy, p.Round, fmt.Sprintf("%.1f ± %.1f", p.Regret, p.RegretMargin), fmt.Sprintf("%.1f", p.Resampling),
				fmt.Sprintf("%.0f ± %.0f", p.Revenue, p.RevenueMargin), fmt.Sprintf("%.0f", p.Clairvoyant), growth)
		}
	}
	if err := t.flush(); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "\nSums in units of reward, with 95%% intervals over the runs. Growth is fitted from round %d on.\n", simulate.FitFrom)
	return err
}
