package cli

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func explainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "explain ID",
		Short:             "Show why a decision went where it did, and what came of it",
		Args:              arguments(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	asJSON, conn := jsonFlag(cmd), connectionFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return conn.call(func(client routerdv1.RouterServiceClient) error {
			reply, err := client.GetDecision(cmd.Context(), &routerdv1.GetDecisionRequest{DecisionId: args[0]})
			if err != nil {
				return err
			}
			if *asJSON {
				return printJSON(cmd.OutOrStdout(), reply)
			}
			return printDecision(cmd.OutOrStdout(), reply.GetDecision())
		})
	}
	return cmd
}

func printDecision(w io.Writer, d *routerdv1.Decision) error {
	t := newTable(w)
	addChoice(t, d)
	if d.ShadowProvider != "" {
		t.row("Router's choice", d.ShadowProvider)
	}
	if d.CostWeight > 1 {
		t.row("Budget pacing", fmt.Sprintf("cost weighed %.2f times as much", d.CostWeight))
	}
	t.row("Time", timeWords(d.Time))
	t.row("Pool", d.Pool)
	t.row("Input tokens", d.InputTokens)
	for _, key := range slices.Sorted(maps.Keys(d.Labels)) {
		t.row("Label", key+"="+d.Labels[key])
	}
	if d.TraceId != "" {
		t.row("Trace", d.TraceId)
	}
	addCandidates(t, d.Candidates, d.Provider)
	t.row()
	addFeedback(t, d)
	return t.flush()
}

// choice is what a reply to Route and a stored decision have in common.
type choice interface {
	GetDecisionId() string
	GetProvider() string
	GetFallbacks() []string
	GetReason() routerdv1.Reason
	GetExpectedCostUsd() float64
	GetPrice() *routerdv1.Price
}

func addChoice(t table, c choice) {
	t.row("Decision", c.GetDecisionId())
	if c.GetProvider() == "" {
		t.row("Provider", "none")
	} else {
		t.row("Provider", c.GetProvider())
		t.row("Price", priceWords(c.GetPrice()))
		t.row("Expected cost", dollars(c.GetExpectedCostUsd()))
	}
	t.row("Reason", reasonWords(c.GetReason()))
	if len(c.GetFallbacks()) > 0 {
		t.row("Fallbacks", strings.Join(c.GetFallbacks(), ", "))
	}
}

func addCandidates(t table, candidates []*routerdv1.Candidate, chosen string) {
	if len(candidates) == 0 {
		return
	}
	t.row()
	t.row("PROVIDER", "EST. REWARD", "UNCERTAINTY", "COST AT LIST PRICE", "SCORE")
	for _, c := range candidates {
		var notes []string
		if c.Provider == chosen {
			notes = append(notes, "chosen")
		}
		if c.Exclusion != routerdv1.Exclusion_EXCLUSION_UNSPECIFIED {
			notes = append(notes, "ruled out: "+enumWords("EXCLUSION_", c.Exclusion))
		}
		t.row(c.Provider, fmt.Sprintf("%.3f", c.Value), fmt.Sprintf("%.3f", c.Width),
			dollars(c.ExpectedCostUsd), fmt.Sprintf("%.3f", c.Score), strings.Join(notes, ", though "), penaltyWords(c))
	}
}

func addFeedback(t table, d *routerdv1.Decision) {
	for _, failure := range d.Failures {
		t.row("Failed", failure.Provider+": "+enumWords("OUTCOME_", failure.Outcome))
	}
	reward := "none yet"
	if d.Reward != nil {
		reward = fmt.Sprint(*d.Reward)
	}
	if !d.Teaches {
		reward += " (this decision is not learned from)"
	}
	t.row("Reward", reward)
	switch line := d.GetSettlement(); line.GetState() {
	case routerdv1.Settlement_SETTLEMENT_SETTLED:
		usage, money := line.GetUsage(), line.GetMoney()
		t.row("Served by", line.Provider)
		t.row("Tokens", fmt.Sprintf("%d in (%d cached), %d out", usage.GetInputTokens(), usage.GetCachedInputTokens(), usage.GetOutputTokens()))
		t.row("Owed", "$"+exactUSD(money.GetPaymentNanousd()))
		if money.GetSavingNanousd() != 0 {
			t.row("At list price", "$"+exactUSD(money.GetListCostNanousd()))
		}
		if money.GetRebateNanousd() != 0 {
			t.row("Rebate included", "$"+exactUSD(money.GetRebateNanousd()))
		}
	case routerdv1.Settlement_SETTLEMENT_FAILED:
		t.row("Owed", "nothing: the call failed")
	case routerdv1.Settlement_SETTLEMENT_UNSETTLED:
		t.row("Owed", "unsettled: no usage has been reported")
	}
}
