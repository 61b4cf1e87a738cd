package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/internal/records"
	"github.com/routerd/routerd/internal/textfile"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

const maxPromptBytes = 64 << 20

func routeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "route [PROMPT...]",
		Short: "Ask which provider should answer a prompt",
		Long: "Ask which provider should answer a prompt, given as arguments or on standard input.\n" +
			"This makes a real decision: it is counted, and it takes feedback.",
		Example: `  routerd route --explain "Prove that there are infinitely many primes."
  routerd route --label task=summary --max-output-tokens 500 < README.md`,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	request := new(routerdv1.RouteRequest)
	flags := cmd.Flags()
	flags.StringVar(&request.Pool, "pool", "", `the pool to route in (default "default")`)
	messages := flags.String("messages", "", "JSON `file` with a conversation, [{\"role\": …, \"content\": …}], in place of a prompt")
	flags.Float32SliceVar(&request.Embedding, "embedding", nil, "your own vector, as `numbers` with commas, in place of a prompt")
	flags.Int32Var(&request.InputTokens, "input-tokens", 0, "the prompt's length in tokens (default: estimated)")
	flags.Int32Var(&request.MaxOutputTokens, "max-output-tokens", 0, "the longest answer that will be asked for")
	labels := flags.StringArray("label", nil, "a `key=value` feature; may be repeated")
	flags.StringSliceVar(&request.Require, "require", nil, "`capabilities` that the provider must have")
	flags.StringSliceVar(&request.Allow, "allow", nil, "the only `providers` that may serve")
	flags.StringSliceVar(&request.Deny, "deny", nil, "`providers` that may not serve")
	maxCost := flags.Float64("max-cost-usd", 0, "rule out providers that could cost more than this")
	deadline := flags.Duration("deadline", 0, "prefer providers that are likely to finish in this time")
	flags.StringVar(&request.SessionId, "session-id", "", "keep a conversation with its provider")
	flags.BoolVar(&request.Explain, "explain", false, "show every provider's score")
	asJSON, conn := jsonFlag(cmd), connectionFlags(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		request.DeadlineSeconds = deadline.Seconds()
		if flags.Changed("max-cost-usd") {
			request.MaxCostUsd = maxCost
		}
		if request.Labels, err = parseLabels(*labels); err != nil {
			return err
		}
		if *messages != "" {
			if request.Messages, err = readMessages(*messages); err != nil {
				return fmt.Errorf("--messages: %w", err)
			}
		}
		if len(args) > 0 || *messages == "" && len(request.Embedding) == 0 {
			if request.Prompt, err = readPrompt(args); err != nil {
				return err
			}
		}
		return conn.call(func(client routerdv1.RouterServiceClient) error {
			reply, err := client.Route(cmd.Context(), request)
			if err != nil {
				return err
			}
			if *asJSON {
				return printJSON(cmd.OutOrStdout(), reply)
			}
			return printRoute(cmd.OutOrStdout(), reply)
		})
	}
	return cmd
}

func parseLabels(pairs []string) (map[string]string, error) {
	labels := map[string]string{}
	for _, pair := range pairs {
		key, value, ok := strings.Cut(pair, "=")
		if !ok {
			return nil, fmt.Errorf("--label: %q is not key=value", pair)
		}
		labels[key] = value
	}
	return labels, nil
}

func readPrompt(args []string) (string, error) {
	prompt := strings.Join(args, " ")
	if len(args) == 0 || prompt == textfile.Stdin {
		if info, err := os.Stdin.Stat(); len(args) == 0 && err == nil && info.Mode()&os.ModeCharDevice != 0 {
			return "", errors.New("give a prompt, as arguments or on standard input")
		}
		text, err := textfile.Read(textfile.Stdin, maxPromptBytes)
		if err != nil {
			return "", err
		}
		prompt = string(text)
	}
	if !utf8.ValidString(prompt) {
		return "", errors.New("the prompt is not UTF-8 text; convert it with iconv")
	}
	return prompt, nil
}

func readMessages(path string) ([]*routerdv1.Message, error) {
	text, err := textfile.Read(path, maxPromptBytes)
	if err != nil {
		return nil, err
	}
	var messages []*routerdv1.Message
	for record, err := range records.NewFile(bytes.NewReader(text), records.Names{"role"}).All() {
		if err == nil {
			messages = append(messages, dataset.Message(record))
			err = record.Err()
		}
		if err != nil {
			return nil, fmt.Errorf("%s must be a JSON array of objects with a role and content: %w", path, err)
		}
	}
	return messages, nil
}

func printRoute(w io.Writer, reply *routerdv1.RouteResponse) error {
	t := newTable(w)
	addChoice(t, reply)
	addCandidates(t, reply.Candidates, reply.Provider)
	return t.flush()
}
