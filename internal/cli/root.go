// Package cli is routerd's command line: a file for each command, and what they share.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/status"
)

var errInterrupted = errors.New("interrupted")

// commands lists the commands in the order that the help shows them.
func commands() []*cobra.Command {
	return []*cobra.Command{
		initCommand(),
		serveCommand(),
		checkCommand(),
		demoCommand(),
		routeCommand(),
		feedbackCommand(),
		statusCommand(),
		explainCommand(),
		replayCommand(),
		trainCommand(),
		bidCommand(),
		ledgerCommand(),
		simulateCommand(),
		auditCommand(),
		backupCommand(),
		tableCommand(),
		versionCommand(),
	}
}

// Main runs the command that the process's arguments name, and returns the exit status.
// The first SIGINT or SIGTERM cancels the command's context; a second ends the process.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	return execute(ctx, rootCommand())
}

func rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "routerd",
		Short: "Choose an LLM provider for each prompt, and learn from what happened",
		Long: "routerd tells a gateway which LLM provider gives the best quality for the money\n" +
			"on each prompt, and learns from the rewards that follow.",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w\nSee '%s --help'", err, cmd.CommandPath())
	})
	root.AddCommand(commands()...)
	forgiveFlags(root)
	return root
}

// execute is the one place where a command's error is printed.
func execute(ctx context.Context, root *cobra.Command) int {
	err := root.ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) {
		err = errInterrupted
	}
	err = reword(err, (*status.Status).Message) // a router in this process returns statuses too
	prefix := "routerd: "
	for line := range strings.Lines(err.Error()) {
		root.PrintErrln(prefix + printable(strings.ReplaceAll(strings.TrimSuffix(line, "\n"), "\t", "  ")))
		prefix = "  "
	}
	return 1
}

// reword puts text in place of the gRPC status within err, if there is one, and of its framing.
func reword(err error, text func(*status.Status) string) error {
	var rpc interface {
		error
		GRPCStatus() *status.Status
	}
	if !errors.As(err, &rpc) {
		return err
	}
	return errors.New(strings.Replace(err.Error(), rpc.Error(), text(rpc.GRPCStatus()), 1))
}
