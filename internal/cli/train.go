package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/dataset"
	"github.com/routerd/routerd/pkg/router"
	routerdv1 "github.com/routerd/routerd/proto/routerd/v1"
)

// A batch stays well inside the daemon's limits, and short enough not to hold up live feedback.
const (
	trainBatch      = 1000
	trainBatchBytes = 2 << 20
)

// sample is an observation and the line that it came from.
type sample struct {
	line        int
	observation *routerdv1.Observation
}

func trainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "train FILE",
		Short: "Teach a running daemon from evaluation results or past logs",
		Long: `Teach a running daemon from evaluation results or past logs.

FILE is JSON Lines or CSV, or - for standard input. A row has prompt, provider and reward (0 to 1),
and may have input_tokens and output_tokens. In JSON, a row may instead hold several providers:

  {"prompt": "…", "outcomes": {"small": {"reward": 0, "output_tokens": 50}, "large": {"reward": 1}}}

The whole file is checked before anything is sent. A file sent twice is learned twice.`,
		Args: arguments(1, 1),
	}
	pool := cmd.Flags().String("pool", router.DefaultPool, "the pool for rows that name none")
	skipUnknown := cmd.Flags().Bool("skip-unknown", false, "leave out outcomes of providers that the pool does not have")
	asJSON, conn := jsonFlag(cmd), connectionFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		set, err := dataset.Load(args[0])
		if err != nil {
			return fmt.Errorf("%w\nNothing was sent", err)
		}
		printNotes(cmd, set.Notes)
		return conn.call(func(client routerdv1.RouterServiceClient) error {
			known, skipped, err := knownSamples(cmd.Context(), client, set.Rows, *pool, *skipUnknown)
			if err != nil {
				return err
			}
			applied, err := sendSamples(cmd.Context(), client, known, cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			if *asJSON {
				return printJSON(cmd.OutOrStdout(), map[string]int{"rows": len(set.Rows), "applied": applied, "skipped": skipped})
			}
			t := newTable(cmd.OutOrStdout(), "ROWS", "OUTCOMES APPLIED", "SKIPPED")
			t.row(len(set.Rows), applied, skipped)
			return t.flush()
		})
	}
	return cmd
}

// knownSamples checks the rows against the daemon's pools, so that a wrong name does not stop the file halfway.
func knownSamples(ctx context.Context, client routerdv1.RouterServiceClient, rows []dataset.Row, pool string, skipUnknown bool) (known []sample, skipped int, err error) {
	reply, err := client.GetStatus(ctx, &routerdv1.GetStatusRequest{})
	unchecked := status.Code(err) == codes.PermissionDenied && !skipUnknown // A token may teach without being allowed to look.
	if err != nil && !unchecked {
		return nil, 0, err
	}
	pools := map[string][]string{}
	for _, pool := range reply.GetPools() {
		for _, provider := range pool.Providers {
			pools[pool.Name] = append(pools[pool.Name], provider.Id)
		}
	}
	for _, row := range rows {
		row.Pool = cmp.Or(row.Pool, pool)
		providers, isPool := pools[row.Pool]
		row.Respell(providers)
		for _, provider := range row.Providers() {
			switch {
			case unchecked || slices.Contains(providers, provider):
				known = append(known, sample{row.Line, row.Observation(provider)})
			case !isPool:
				return nil, 0, fmt.Errorf("line %d: there is no pool %q, only %s\nNothing was sent",
					row.Line, row.Pool, strings.Join(slices.Sorted(maps.Keys(pools)), ", "))
			case !skipUnknown:
				return nil, 0, fmt.Errorf("line %d: pool %s has no provider %q, only %s\nNothing was sent. To leave such outcomes out, add --skip-unknown",
					row.Line, row.Pool, provider, strings.Join(providers, ", "))
			default:
				skipped++
			}
		}
	}
	if len(known) == 0 {
		return nil, 0, errors.New("no provider in the file is in its pool")
	}
	return known, skipped, nil
}

func sendSamples(ctx context.Context, client routerdv1.RouterServiceClient, all []sample, progress io.Writer) (applied int, err error) {
	reported := time.Now()
	for batch := range sampleBatches(all) {
		request := new(routerdv1.ObserveRequest)
		for _, l := range batch {
			request.Observations = append(request.Observations, l.observation)
		}
		reply, err := client.Observe(ctx, request)
		if err != nil {
			return applied, fmt.Errorf("lines %d to %d: %w\nThe %d outcomes before that batch were learned",
				batch[0].line, batch[len(batch)-1].line, err, applied)
		}
		applied += int(reply.Applied)
		if time.Since(reported) > 2*time.Second {
			fmt.Fprintf(progress, "%d of %d outcomes\n", applied, len(all))
			reported = time.Now()
		}
	}
	return applied, nil
}

// sampleBatches bounds batches by count and by bytes. A sample above the bound in bytes goes alone.
func sampleBatches(all []sample) iter.Seq[[]sample] {
	return func(yield func([]sample) bool) {
		start, bytes := 0, 0
		for i, l := range all {
			size := proto.Size(l.observation)
			if i > start && (i-start == trainBatch || bytes+size > trainBatchBytes) {
				if !yield(all[start:i]) {
					return
				}
				start, bytes = i, 0
			}
			bytes += size
		}
		yield(all[start:])
	}
}
