package cli

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/timestamppb"

	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

func ledgerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ledger",
		Short: "Show what is owed to each provider",
		Long: "Show what is owed to each provider, in exact US dollars. Times are in UTC.\n" +
			"A call whose usage went missing is estimated. A decision of which no call was reported is\nunsettled: its cost is unknown, and in no sum.",
		Example: `  routerd ledger --period day
  routerd ledger --since 2026-01 --until 2026-02 --csv
  routerd ledger --lines --provider small`,
		Args: arguments(0, 0),
	}
	request := new(routerdv1.GetLedgerRequest)
	flags := cmd.Flags()
	flags.StringVar(&request.Pool, "pool", "", "only this pool")
	flags.StringVar(&request.Provider, "provider", "", "only this provider")
	since := flags.String("since", "", "from this `time`: 2026-01, 2026-01-31 or 2026-01-31T09:00:00Z")
	until := flags.String("until", "", "up to, and not including, this `time`")
	period := flags.String("period", "", "a row for each hour, day or month")
	lines := flags.Bool("lines", false, "a line for each call whose decision has not expired")
	asCSV := flags.Bool("csv", false, "print CSV, for spreadsheets")
	asJSON, conn := jsonFlag(cmd), connectionFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	cmd.MarkFlagsMutuallyExclusive("lines", "period")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := parseSpan(request, *since, *until, *period, !*lines); err != nil {
			return err
		}
		w := cmd.OutOrStdout()
		return conn.call(func(client routerdv1.RouterServiceClient) error {
			if *lines {
				all := ledgerLines(cmd.Context(), client, request)
				if *asJSON {
					return printLinesJSON(w, all)
				}
				return printLines(newSheet(w, *asCSV), all)
			}
			reply, err := client.GetLedger(cmd.Context(), request)
			if err != nil {
				return err
			}
			if *asJSON {
				return printJSON(w, reply)
			}
			if *asCSV {
				return printTotalsCSV(w, reply.Rows)
			}
			return printTotals(w, reply.Rows, request.Period)
		})
	}
	return cmd
}

func parseSpan(request *routerdv1.GetLedgerRequest, since, until, period string, wholeHours bool) (err error) {
	if request.Since, err = parseTime(since, wholeHours); err != nil {
		return fmt.Errorf("--since: %w", err)
	}
	if request.Until, err = parseTime(until, wholeHours); err != nil {
		return fmt.Errorf("--until: %w", err)
	}
	if since != "" && until != "" && !request.Since.AsTime().Before(request.Until.AsTime()) {
		return errors.New("--until must be after --since; the time that it names is not included")
	}
	request.Period = routerdv1.Period(routerdv1.Period_value["PERIOD_"+strings.ToUpper(period)])
	if period != "" && request.Period == routerdv1.Period_PERIOD_UNSPECIFIED {
		return fmt.Errorf("--period: %q is not hour, day or month", period)
	}
	return nil
}

func parseTime(text string, wholeHours bool) (*timestamppb.Timestamp, error) {
	if text == "" {
		return nil, nil
	}
	for _, layout := range []string{"2006-01", time.DateOnly, time.RFC3339} {
		t, err := time.Parse(layout, text)
		if err != nil {
			continue
		}
		if wholeHours && !t.Truncate(time.Hour).Equal(t) {
			return nil, errors.New("totals are kept by the hour in UTC; give a whole hour, or use --lines")
		}
		return timestamppb.New(t), nil
	}
	return nil, fmt.Errorf("%q is not a time like 2026-01, 2026-01-31 or 2026-01-31T09:00:00Z", text)
}

// linePages yields pages of ledger lines. An error is the last thing yielded.
type linePages = iter.Seq2[[]*routerdv1.LedgerLine, error]

func ledgerLines(ctx context.Context, client routerdv1.RouterServiceClient, span *routerdv1.GetLedgerRequest) linePages {
	request := &routerdv1.ListLedgerLinesRequest{
		Pool: span.Pool, Provider: span.Provider, Since: span.Since, Until: span.Until, PageSize: 10_000,
	}
	return func(yield func([]*routerdv1.LedgerLine, error) bool) {
		for {
			reply, err := client.ListLedgerLines(ctx, request)
			if !yield(reply.GetLines(), err) || reply.GetNextPageToken() == "" {
				return
			}
			request.PageToken = reply.NextPageToken
		}
	}
}
