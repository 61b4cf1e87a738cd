package cli

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/internal/parse"
	"github.com/routerd/routerd/internal/wire"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func feedbackCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "feedback {ID [REWARD] | FILE}",
		Short: "Report how a decision went, or send a file of such reports",
		Long: "Report a decision's reward (0 to 1), token counts or outcome.\n\n" +
			"A FILE is JSON Lines or CSV, or - for standard input, with decision_id and any of reward,\n" +
			"input_tokens, output_tokens, cached_input_tokens, outcome and provider. It is safe to send again.\n" +
			"The exit status is 1 if any event was unknown, expired or invalid.",
		Example: `  routerd feedback "$id" 0.9 --input-tokens 120 --output-tokens 300
  routerd feedback "$id" --outcome rate_limited --retry-after 30s
  routerd feedback scores.csv`,
		Args: arguments(1, 2),
	}
	event, usage := new(routerdv1.FeedbackEvent), new(routerdv1.Usage)
	flags := cmd.Flags()
	flags.Int32Var(&usage.InputTokens, "input-tokens", 0, "input tokens used, cached ones included")
	flags.Int32Var(&usage.OutputTokens, "output-tokens", 0, "output tokens used")
	flags.Int32Var(&usage.CachedInputTokens, "cached-input-tokens", 0, "input tokens read from the provider's cache")
	outcome := flags.String("outcome", "", "ok, error, rate_limited, timeout, cancelled or rejected")
	flags.StringVar(&event.Provider, "provider", "", "who served or failed, if not the decision's provider")
	retryAfter := flags.Duration("retry-after", 0, "the provider's Retry-After, with a failure")
	waited := flags.Duration("waited", 0, "how long the caller waited, with a timeout")
	latency := flags.Duration("latency", 0, "how long the whole answer took")
	firstToken := flags.Duration("first-token", 0, "how long its first token took")
	cmd.MarkFlagsRequiredTogether("input-tokens", "output-tokens")
	eventFlags := []string{"input-tokens", "output-tokens", "cached-input-tokens", "outcome", "provider", "retry-after", "waited", "latency", "first-token"}
	asJSON, conn := jsonFlag(cmd), connectionFlags(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		// An id alone would report nothing, so a lone argument is a file.
		if len(args) == 1 && !slices.ContainsFunc(eventFlags, flags.Changed) {
			return sendFeedbackFile(cmd, conn, args[0], *asJSON)
		}
		event.DecisionId, event.RetryAfterSeconds, event.WaitedSeconds = args[0], retryAfter.Seconds(), waited.Seconds()
		event.LatencySeconds, event.FirstTokenSeconds = latency.Seconds(), firstToken.Seconds()
		if event.Outcome, err = dataset.ParseOutcome(*outcome); err != nil {
			return fmt.Errorf("--outcome: %w", err)
		}
		if flags.Changed("input-tokens") {
			event.Usage = usage
		} else if flags.Changed("cached-input-tokens") {
			return errors.New("--cached-input-tokens needs --input-tokens and --output-tokens")
		}
		if len(args) == 2 {
			reward, err := parse.Share(args[1])
			if err != nil {
				return fmt.Errorf("reward: %q is not a number from 0 to 1", args[1])
			}
			event.Reward = &reward
		}
		return conn.call(func(client routerdv1.RouterServiceClient) error {
			acks, err := wire.SendFeedback(cmd.Context(), client, []*routerdv1.FeedbackEvent{event})
			if err != nil {
				return err
			}
			return errors.Join(printAck(cmd.OutOrStdout(), acks[0], *asJSON), ackError(acks[0]))
		})
	}
	return cmd
}

func printAck(w io.Writer, ack *routerdv1.Ack, asJSON bool) error {
	if asJSON {
		return printJSON(w, ack)
	}
	_, err := fmt.Fprintln(w, enumWords("ACK_STATUS_", ack.Status))
	return err
}

// ackError says why an event did not count. A duplicate did count, earlier.
func ackError(ack *routerdv1.Ack) error {
	switch ack.Status {
	case routerdv1.AckStatus_ACK_STATUS_APPLIED, routerdv1.AckStatus_ACK_STATUS_DUPLICATE:
		return nil
	case routerdv1.AckStatus_ACK_STATUS_UNKNOWN:
		return fmt.Errorf("decision %q is not on record", ack.DecisionId)
	case routerdv1.AckStatus_ACK_STATUS_EXPIRED:
		return fmt.Errorf("decision %q has expired", ack.DecisionId)
	}
	return errors.New(ack.Message)
}
